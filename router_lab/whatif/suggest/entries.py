"""What a new link between two routers would look like among a topology's `links`."""

from __future__ import annotations

from typing import Any

import networkx as nx

from router_agent.core.bgp_settings import Relationship
from router_lab.topology import Node, Plan, Protocol, Role, names


class Entries:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._home = plan.as_numbers
        self._relationships = {
            (session.local.asn, session.remote.asn): session.relationship
            for node in plan.routers
            for session in node.bgp_sessions
            if session.relationship
        }
        self._customers: nx.DiGraph[int] = nx.DiGraph()
        self._customers.add_nodes_from(plan.autonomous_systems)
        self._customers.add_edges_from(
            pair for pair, remote in self._relationships.items() if remote is Relationship.CUSTOMER
        )

    def between(self, one: Node, other: Node) -> list[dict[str, Any]]:
        """The ways to join them that are worth trying."""
        (name,) = names.unique([f"new-{one.name}-{other.name}"], self._plan.links)
        entry = {"name": name, "nodes": [one.name, other.name], **self._capacity(one, other)}
        if self._home.get(one.name) == self._home.get(other.name):
            own, far = _areas(one), _areas(other)
            areas = sorted(own & far or own | far)[:2] or [0]
            return [entry | {"area": area} if area else entry for area in areas]
        if not one.asn or not other.asn:
            return []
        if not self._relationships:
            return [entry]
        return [entry | {"relationship": self._relationship(one, other)}]

    def _capacity(self, one: Node, other: Node) -> dict[str, float]:
        """That of the fastest link that either has to another router."""
        nodes, links = self._plan.nodes, self._plan.links
        near = (links[own.link] for node in (one, other) for own in node.interfaces)
        trunks = (link for link in near if sum(nodes[end.node].role is Role.ROUTER for end in link.ends) > 1)
        capacity = max((link.capacity_mbps or 0 for link in trunks), default=0)
        return {"capacity_mbps": int(capacity) if capacity == int(capacity) else capacity} if capacity else {}

    def _relationship(self, one: Node, other: Node) -> str | dict[str, str]:
        """Peers stay peers. Else the AS with fewer customers buys, so no AS becomes its own provider."""
        own, far = self._home[one.name], self._home[other.name]
        lead = len(nx.descendants(self._customers, own)) - len(nx.descendants(self._customers, far))
        if not lead or self._relationships.get((own, far)) is Relationship.PEER:
            return "peers"
        return {"customer": other.name if lead > 0 else one.name}


def _areas(node: Node) -> set[int]:
    return {
        settings.area
        for own in node.interfaces
        if (settings := node.settings_of(own.name)) and node.protocol_on(own.name) is Protocol.OSPF
    }
