"""The labs that were built from or on this machine, as far as any user may see them."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

from router_lab.errors import LabError
from router_lab.host.layout import LABS
from router_lab.host.providers import machines_here
from router_lab.host.spec import HostSpec, LabSpec, NodeSpec
from router_lab.remote.host_client import run_operation


def built_labs() -> list[LabSpec]:
    return [lab for folder in sorted(LABS.glob("*")) if (lab := LabSpec.load(folder.name))]


def is_controlled_here(lab: LabSpec) -> bool:
    return lab.host(lab.here).login is None


def node_states(lab: LabSpec) -> dict[NodeSpec, str]:
    """Each node is "running", "stopped" or "unreachable". Only the controller can ask the other hosts."""

    def running_on(host: HostSpec) -> set[str] | None:
        if host.name == lab.here:
            return {machine.node.name for machine in machines_here(lab) if machine.is_running()}
        try:
            return set(run_operation(lab.name, host, "running_nodes", {})["nodes"])
        except LabError:
            return None

    nodes = lab.nodes if is_controlled_here(lab) else lab.nodes_here
    hosts = list({node.host for node in nodes})
    with ThreadPoolExecutor(16) as pool:
        running = dict(zip(hosts, pool.map(running_on, map(lab.host, hosts)), strict=True))

    def state(node: NodeSpec) -> str:
        if (names := running[node.host]) is None:
            return "unreachable"
        return "running" if node.name in names else "stopped"

    return {node: state(node) for node in nodes}
