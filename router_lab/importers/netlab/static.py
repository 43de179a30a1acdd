"""netlab's `routing.static`, and the routes that it gives to a host that states none."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from router_lab.importers.addresses import address_of, in_family, prefix_of
from router_lab.importers.draft import Draft, Node, Route
from router_lab.importers.netlab.pools import Pools
from router_lab.importers.notes import Notes
from router_lab.importers.settings import Settings
from router_lab.topology.families import Address, Family, Network, default_route, host_route, is_within, label


class StaticRoutes:
    def __init__(self, lists: Settings, pools: Pools, notes: Notes) -> None:
        self._lists = {name: lists.entries(name) for name in lists.names()}
        self._pools, self._notes = pools, notes
        self._entries: dict[Node, list[Settings]] = {}
        self._hosts: list[Node] = []  # that state no routes

    def read_node(self, node: Node, own: Settings) -> None:
        entries = own.entries("routing.static")
        if node.is_client and not entries and "host" in self._lists:
            entries = [entry.over() for entry in self._lists["host"]]
        elif node.is_client and not entries:
            self._hosts.append(node)
        self._entries[node] = [each for entry in entries for each in self._included(entry)]

    def _included(self, entry: Settings) -> list[Settings]:
        if (name := entry.text("include")) is None:
            return [entry]
        if name.lower() not in self._lists:
            entry.place.complain(f'"{name}" is not a list under routing.static.')
        listed = [each.over() for each in self._lists.get(name.lower(), ())]
        for each in listed if any(key.startswith("nexthop") for key in entry.names()) else ():
            each.split("nexthop")
        return [entry.over(each) for each in listed]

    def resolve(self, draft: Draft) -> None:
        """Call it when every address is known."""
        self._ends = draft.ends_by_node()
        self._nodes = {node.name: node for node in draft.nodes}
        for node in draft.nodes:
            for entry in self._entries.get(node, ()):
                self._add(node, entry)
        if draft.family is Family.IPV4:
            self._add_routes_to_the_pools(draft)
        else:
            self._add_advertised_defaults(draft)

    def _add_advertised_defaults(self, draft: Draft) -> None:
        """netlab gives a host no IPv6 route, since its routers send router advertisements."""
        for node in (node for node in draft.nodes if node.is_client and not node.has_default_route):
            routers = [end for link, _ in self._ends[node] for end in link.router_ends if end.address]
            if gateway := next(self._gateways(node, last_resort=True), None):
                node.routes.append(Route(default_route(Family.IPV6), gateway))
                what = "one default route stands for what a host takes from router advertisements"
                self._notes.changed(what, node.name, harmless=len(routers) == 1)

    def _add_routes_to_the_pools(self, draft: Draft) -> None:
        in_use = [link.subnet for link in draft.links if not all(end.is_unnumbered for end in link.ends)]
        in_use += [host_route(node.loopback) for node in draft.nodes if node.loopback]
        blocks = self._pools.blocks
        pools_hold_all = all(used and any(is_within(used, block) for block in blocks) for used in in_use)
        for node in self._hosts:
            if pools_hold_all:
                draft.if_in_use.changed(
                    "a default route stands for those to the pools", node.name, harmless=True
                )
            gateway = next(self._gateways(node, last_resort=True), None)
            own = {link.subnet for link, _ in self._ends[node]}
            remote = [block for block in blocks if block not in own]
            wanted = [default_route(Family.IPV4)] if pools_hold_all else remote
            node.routes = [Route(prefix, gateway) for prefix in wanted if gateway]

    def _add(self, node: Node, entry: Settings) -> None:
        entry.text("comment")
        if any("vrf" in key for key in entry.names()):
            self._notes.left_out("VRFs", node.name)
            return
        prefixes, vias = list(self._prefixes(entry)), self._next_hops(node, entry)
        node.routes += [Route(prefix, via) for prefix in prefixes for via in vias]
        if prefixes and not vias:
            self._notes.left_out(f"the route to {prefixes[0]}, whose next hop is no neighbour", node.name)
        entry.named("routing.static").leave_out(self._notes, node.name, depth=4)

    def _prefixes(self, entry: Settings) -> Iterator[Network]:
        for key in (self._pools.own_key(entry), "pool", "prefix", "node"):
            for word in entry.words(key) or ():
                try:
                    prefix = self._prefix(key, word)
                except (KeyError, ValueError):
                    entry.place.complain(f'this static route names the {key} "{word}", which is none.')
                else:
                    yield from filter(None, [prefix])

    def _prefix(self, key: str, word: str) -> Network | None:
        if key == "node":
            node = self._nodes[word]
            first = next((end.address.ip for _, end in self._ends[node] if end.address), None)
            return host_route(address) if (address := node.loopback or first) else None
        if key in ("pool", "prefix"):
            return self._pools.prefix(word, is_pool=key == "pool")
        return in_family(self._pools.family, prefix_of(word))

    def _next_hops(self, node: Node, entry: Settings) -> list[Address | None]:
        if entry.flag("nexthop.discard"):
            return [None]
        if entry.flag("nexthop.gateway"):
            shared = list(self._gateways(node, last_resort=False))
            return [*(shared or itertools.islice(self._gateways(node, last_resort=True), 1))]
        family, key = self._pools.family, self._pools.own_key(entry, "nexthop.")
        if address := entry.take(
            key, lambda text: in_family(family, address_of(text)), f"an {label(family)} address"
        ):
            return [address]
        name, chosen = entry.text("nexthop.node"), entry.text("nexthop.link")
        links = [link for link, _ in self._ends[node] if chosen in (None, link.name)]
        return [
            end.address.ip for link in links for end in link.ends if end.address and end.node.name == name
        ]

    def _gateways(self, node: Node, last_resort: bool) -> Iterator[Address]:
        for link, _ in self._ends[node]:
            if link.virtual_address:
                yield link.virtual_address
            elif last_resort:
                yield from (
                    end.address.ip for end in link.router_ends if end.address and end.node is not node
                )
