"""The labs that were built from or on this machine, as anyone may see them."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from router_lab.errors import LabError
from router_lab.host.layout import LABS
from router_lab.host.providers import machines_here
from router_lab.host.spec import HostSpec, LabSpec, NodeSpec
from router_lab.remote.host_client import ask
from router_lab.topology.built import built_lab


def built_labs() -> list[LabSpec]:
    return [lab for folder in sorted(LABS.glob("*")) if (lab := built_lab(folder.name))]


def is_controlled_here(lab: LabSpec) -> bool:
    return lab.host(lab.here).login is None


def node_states(lab: LabSpec) -> dict[NodeSpec, str]:
    """ "running", "stopped" or "unreachable". Only the controller knows the way to the other hosts."""

    def running_on(host: HostSpec) -> set[str] | None:
        if host.name == lab.here:
            return {machine.node.name for machine in machines_here(lab) if machine.is_running()}
        try:
            return set(ask(lab.name, host, "running_nodes", {})["nodes"])
        except LabError:
            return None

    nodes = lab.nodes if is_controlled_here(lab) else lab.nodes_here
    hosts = list({node.host for node in nodes})
    with ThreadPoolExecutor(16) as pool:
        running = dict(zip(hosts, pool.map(running_on, map(lab.host, hosts)), strict=True))
    return {
        node: "unreachable"
        if (names := running[node.host]) is None
        else "running"
        if node.name in names
        else "stopped"
        for node in nodes
    }
