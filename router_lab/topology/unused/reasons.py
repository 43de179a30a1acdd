"""The reasons for having no effect that many keys share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from router_lab.files.yaml_file import KeyPath
from router_lab.topology.plan import Node, Plan, Protocol, Role

Uses: TypeAlias = Iterator[tuple[KeyPath, str | None]]
"""For each router or end that a key applies to: the key's place, and why it has no effect there, or None."""

OVERRIDDEN = "a more specific key overrides it"
NO_PROTOCOL = 'the protocol is "none"'


def why_no_settings(plan: Plan) -> str:
    """Why the lab writes routing settings for no router."""
    has_configs = any(node.config for node in plan.routers)
    return 'the routers have their own "config"' if has_configs else "no router runs a daemon"


def why_not_routing(node: Node) -> str | None:
    """Why the lab writes no routing protocol into a node's settings, if it does not."""
    if node.role is Role.CLIENT:
        return "a client does not route"
    if node.config:
        return 'the router has its own "config"'
    if node.protocol is Protocol.NONE and not node.bgp:
        return NO_PROTOCOL
    return None if node.routing else "the router runs no daemon"
