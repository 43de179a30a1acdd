"""The labs that were built from or on this machine, as far as any user may see them."""

from __future__ import annotations

from collections import ChainMap

from router_lab.errors import LabError
from router_lab.host.layout import LABS
from router_lab.host.providers import machines_here
from router_lab.host.spec import HostSpec, LabSpec, NodeSpec
from router_lab.remote.host_client import run_operation
from router_lab.remote.parallel import for_each


def built_labs() -> list[LabSpec]:
    return [lab for folder in sorted(LABS.glob("*")) if (lab := LabSpec.load(folder.name))]


def is_controlled_here(lab: LabSpec) -> bool:
    return lab.host(lab.here).login is None


def node_states(lab: LabSpec) -> dict[NodeSpec, str]:
    """Each node is "running", "stopped" or "unreachable". Only the controller can ask the other hosts."""

    def states_on(host: HostSpec) -> dict[NodeSpec, str]:
        own = [node for node in lab.nodes if node.host == host.name]
        if host.name == lab.here:
            running = [machine.node.name for machine in machines_here(lab) if machine.is_running()]
        else:
            try:
                running = run_operation(lab.name, host, "running_nodes", {})["nodes"]
            except LabError:
                return dict.fromkeys(own, "unreachable")
        return {node: "running" if node.name in running else "stopped" for node in own}

    nodes = lab.nodes if is_controlled_here(lab) else lab.nodes_here
    states = ChainMap(*for_each(states_on, {lab.host(node.host) for node in nodes}, at_once=16).values())
    return {node: states[node] for node in nodes}
