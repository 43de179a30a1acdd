"""Changes a cost on a router whose configuration the user wrote, so that the plan does not know its costs."""

from __future__ import annotations

import json
import shlex
from collections.abc import Mapping

from router_lab.observe.daemons.agent import AgentReader
from router_lab.remote.program import source_of
from router_lab.topology import Daemon, Node


def own_costs_command(node: Node, costs: Mapping[str, int]) -> str:
    """A shell command that gives these interfaces these costs, and all others those of the node's file."""
    if node.daemon is Daemon.AGENT:
        return AgentReader(node).costs_command(costs)
    source = source_of(f"{__package__}.on_node", "costs")
    wanted = {own.name: costs.get(own.name) for own in node.interfaces}
    return shlex.join(["python3", "-I", "-S", "-c", source, node.daemon.value, json.dumps(wanted)])
