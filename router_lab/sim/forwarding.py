"""Where packets go under the tables as they are at this instant: loops and black holes."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import IPv4Network

import networkx as nx

from router_agent.engine import NextHop
from router_agent.ipv4 import Prefix, mask_of
from router_lab.expected import Expected
from router_lab.sim.network import Network, as_prefix
from router_lab.sim.record import Kind
from router_lab.topology import Role


class Lookout:
    """A router that has yet to hear of a destination, and that nobody sends to, is no black hole."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._has_forwarded: set[tuple[str, IPv4Network]] = set()
        self._end_at = {(end.link, int(end.address.ip)): end for end in network.ports}

    def troubles(
        self, destination: IPv4Network, expected: Expected
    ) -> Iterator[tuple[Kind, tuple[str, ...]]]:
        prefix, network = as_prefix(destination), self._network
        routers = [node.name for node in network.plan.routers if node.name not in network.damage.off]
        onward = {name: self._onward(name, prefix) for name in routers if not self._owns(name, prefix)}
        graph: nx.DiGraph[str] = nx.DiGraph(
            (name, far) for name, ways in onward.items() for far in ways if far
        )
        for group in nx.strongly_connected_components(graph):
            if len(group) > 1:
                yield Kind.LOOP, tuple(name for name in routers if name in group)
        for name, ways in onward.items():
            if destination not in expected.routes(name):  # nothing that it could do would get a packet there
                self._has_forwarded.discard((name, destination))
                continue
            if ways:
                self._has_forwarded.add((name, destination))
            if None in ways or (not ways and (name in graph or (name, destination) in self._has_forwarded)):
                yield Kind.BLACK_HOLE, (name,)

    def _owns(self, name: str, prefix: Prefix) -> bool:
        node = self._network.nodes[name]
        connected = (port.link.prefixes[0] for port in node.ports.values() if port.has_carrier)
        return prefix in node.redistributed or any(
            own.length <= prefix.length and own.covers(prefix.network) for own in connected
        )

    def _onward(self, name: str, prefix: Prefix) -> list[str | None]:
        """The routers that get the packets next. None stands for a next hop that leads nowhere."""
        network = self._network
        table, ports = network.table(name), network.nodes[name].ports
        static = {as_prefix(route.to): route for route in network.plan.nodes[name].routes}
        for length in range(prefix.length, -1, -1):
            match = Prefix(prefix.network & mask_of(length), length)
            choices: list[tuple[NextHop, ...]] = []
            if fixed := static.get(match):
                if fixed.via is None or fixed.interface is None:
                    return []
                choices.append((NextHop(fixed.interface, int(fixed.via)),))
            if route := table.get(match):
                choices += [route.next_hops, (route.backup,) if route.backup else ()]
            # Like Linux, pass over next hops that have no carrier.
            for hops in choices:
                if live := [hop for hop in hops if ports[hop.interface].has_carrier]:
                    return [self._across(name, hop) for hop in live]
        return []

    def _across(self, name: str, hop: NextHop) -> str | None:
        network = self._network
        own = network.ends.get(network.nodes[name].ports[hop.interface])
        far = self._end_at.get((own.link, hop.gateway or 0)) if own else None
        if own and far and network.are_joined(own, far) and network.plan.nodes[far.node].role is Role.ROUTER:
            return far.node
        return None
