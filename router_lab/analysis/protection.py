"""Which routes must have a backup ready, and whether a backup that a router has is a valid one.

docs/protection.md has the rules. A backup is needed only where the router can know of it from OSPF, and
where the other routers' routes, of whatever protocol, really do not bring the packets back.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Iterable, Iterator
from dataclasses import replace
from enum import StrEnum
from functools import cache, cached_property
from itertools import chain
from typing import TypeAlias

from router_lab.analysis.converged import ConvergedState
from router_lab.analysis.ospf import SOURCES
from router_lab.analysis.ospf.backups import Backups
from router_lab.analysis.ospf.paths import INTER, INTRA
from router_lab.analysis.paths import Path, Repair, Tracer
from router_lab.analysis.routes import EBGP, IBGP, ROUTED, Adjacency, Hop, Route, Tunnel
from router_lab.topology import Daemon, Interface, Protocol
from router_lab.topology.families import Address, Network, host_route

_KNOWN_TO_OSPF = (*SOURCES, "static")
_Suits: TypeAlias = Callable[[Repair], bool]


class Backup(StrEnum):
    """What takes a route over when the link of its next hop fails."""

    EQUAL_COST = "equal-cost"  # its next hops on other links
    NEIGHBOR = "neighbour"  # a loop-free alternate, or BGP's second path
    TUNNEL = "tunnel"


class Protection:
    """Of the routes of `expected`. The agents `without_tunnels` end none, whatever the plan says."""

    def __init__(self, expected: ConvergedState, without_tunnels: Collection[str] = ()) -> None:
        self._expected, self._plan, self._without_tunnels = expected, expected.plan, without_tunnels
        self.needed = cache(self._find_needed)
        self._peers = cache(lambda name: {each.hop: each.remote.node for each in expected.adjacencies(name)})
        self._ways_to_ends = cache(self._find_ways_to_ends)
        self._release_points = cache(self._find_release_points)
        self._tracer_without = cache(self._make_tracer)
        self._outer_path = cache(self._trace_outer_path)

    @cached_property
    def tunnel_ends(self) -> dict[str, Address]:
        """The routers that start and end tunnels, each with the address that it does so at."""
        return {
            node.name: address
            for node in self._plan.routers
            if node.daemon is Daemon.AGENT and node.routing and node.routing.protection.tunnels
            if node.name not in self._without_tunnels and (ospf := self._ospf(node.name))
            if (address := ospf.tunnel_address(node.name))
        }

    # What a router must have

    def backup(self, name: str, prefix: Network, *, of_switch: bool = False) -> Backup | None:
        """What an agent has ready for the loss of its route's cable. None: it has to calculate first.

        With `of_switch`, if that cable leads to a switch, the backup must do without the whole switch.
        """
        route = self._expected.routes(name).get(prefix)
        if route is None or prefix in self._expected.oscillating_prefixes:
            return None
        if len({hop.interface for hop in route.hops}) > 1:
            return Backup.EQUAL_COST
        for avoid_link in (True,) if of_switch or name not in self.tunnel_ends else (True, False):
            if any(self._alternates(name, prefix, route, avoid_link)):
                return Backup.NEIGHBOR
            if self._repair(name, prefix, route, avoid_link):
                return Backup.TUNNEL
        return None

    def _find_needed(self, name: str) -> dict[Network, Backup]:
        """The routes that must have a backup on another link, beside their next hops."""
        found = ((prefix, self.backup(name, prefix)) for prefix in self._expected.routes(name))
        return {prefix: kind for prefix, kind in found if kind and kind is not Backup.EQUAL_COST}

    def choices(self, name: str, prefix: Network, suits: _Suits | None = None) -> list[Hop | Repair]:
        """The neighbours that could take a route over, or else one of the tunnels that could, and `suits`."""
        route = self._expected.routes(name)[prefix]
        for avoid_link in (True, False) if name in self.tunnel_ends else (True,):
            if hops := sorted(self._alternates(name, prefix, route, avoid_link), key=str):
                return [*hops]
            if repair := self._repair(name, prefix, route, avoid_link, suits):
                return [repair]
        return []

    def forced_hops(self, name: str) -> list[Adjacency]:
        """The neighbours to which other routers may tell this one to hand their packets."""
        ospf = self._ospf(name) if name in self.tunnel_ends else None
        areas = sorted({each.area for each in self._expected.adjacencies(name)})
        return [way for area in areas for way in ospf.forced_hops(name, area)] if ospf else []

    def _alternates(self, name: str, prefix: Network, route: Route, avoid_link: bool) -> Iterator[Hop]:
        if (inner := self._ospf_prefix(name, prefix, route)) and (ospf := self._ospf(name)):
            for way in ospf.alternates(name, inner, avoid_link=avoid_link):
                if not self._may_return(name, way.remote.node, inner):
                    yield way.hop
        if route.source in (EBGP, IBGP):
            used = {hop.interface for hop in route.hops}
            for second in self._expected.spare_bgp_paths(name, prefix)[:1]:
                if used.isdisjoint(hop.interface for hop in second.way.hops):
                    yield from second.way.hops

    def _repair(
        self, name: str, prefix: Network, route: Route, avoid_link: bool, suits: _Suits | None = None
    ) -> Repair | None:
        inner = self._ospf_prefix(name, prefix, route) if name in self.tunnel_ends else None
        if not (inner and (ospf := self._ospf(name)) and (out := ospf.way_out(name, inner))):
            return None
        points = (self._release_points(out, avoid_link, by_default) for by_default in (False, True))
        for router, repair in chain.from_iterable(each.items() for each in points):
            if suits and not suits(repair):
                continue
            is_loop_free = ospf.releases(name, inner, router, avoid_link=avoid_link)
            if is_loop_free and not self._may_return(name, router, inner):
                return repair
        return None

    def _find_release_points(self, out: Adjacency, avoid_link: bool, by_default: bool) -> dict[str, Repair]:
        """The routers that a tunnel reaches without `out`: RFC 7490's P-space, and one hop more.

        `by_default`: through the ends to which only the default route leads, in an area without summaries.
        """
        name, link = out.local.node, self._plan.links[out.local.link]
        ospf, is_switch = self._ospf(name), avoid_link and len(link.ends) > 2
        assert ospf is not None
        ways = {
            end: hops
            for end, (prefix, hops) in self._ways_to_ends(name).items()
            if by_default == (prefix.prefixlen == 0)
            if any(hop.interface != out.local.name for hop in hops) and ospf.may_carry_tunnel(prefix, out)
        }
        ends = ospf.by_nearness(out, ways)
        if is_switch or by_default:
            cut = link.ends if is_switch else (out.local,)
            outer = (Tunnel(self.tunnel_ends[name], self.tunnel_ends[end], ROUTED) for end in ends)
            ends = [
                e for e, t in zip(ends, outer, strict=True) if self._outer_path(name, cut, t, ways[e]).arrives
            ]
        found = {
            way.remote.node: Repair(end, way.remote.node)
            for end in ends
            for way in ospf.forced_hops(end, out.area)
            if way.remote.node != name and not (is_switch and way.local.link == link.name)
        } | {end: Repair(end) for end in ends}
        return {router: found[router] for router in ospf.by_nearness(out, found)}

    def _find_ways_to_ends(self, name: str) -> dict[str, tuple[Network, frozenset[Hop]]]:
        """The prefix of a router's route to each tunnel end, with that route's next hops and alternates."""
        found = {}
        for end, address in self.tunnel_ends.items():
            prefix = self._prefix_of(name, address) if end != name else None
            if prefix and (route := self._expected.routes(name)[prefix]).source in (INTRA, INTER):
                found[end] = prefix, route.hops.union(self._alternates(name, prefix, route, avoid_link=True))
        return found

    # Whether what it has is valid

    def may_back_up(self, name: str, prefix: Network, hop: Hop) -> bool:
        """An IGP's backup must not send the packet back (RFC 5286 §3.1), as far as that IGP can tell.

        BGP's is another path, or the IGP's backup on the way to the next hop.
        """
        peers, route = self._peers(name), self._expected.routes(name).get(prefix)
        if route and route.source in (EBGP, IBGP):
            spare = self._expected.spare_bgp_paths(name, prefix)
            is_recursive = route.source == IBGP or self._ospf_prefix(name, prefix, route)
            return bool(is_recursive and hop in peers) or any(hop in each.way.hops for each in spare)
        return hop in peers and not self._returns(name, peers[hop], prefix, _KNOWN_TO_OSPF)

    def flaw_of(self, name: str, prefix: Network, tunnel: Tunnel, first_hops: frozenset[Hop]) -> str | None:
        """Why a tunnel would not deliver once the route's link is cut. None: it would.

        `first_hops` are those on other links that the router's kernel has for the tunnel's end.
        """
        route = self._expected.routes(name).get(prefix)
        inner = route and self._ospf_prefix(name, prefix, route)
        if not (route and inner):
            return "OSPF does not route this prefix"
        if tunnel.source != self.tunnel_ends.get(name):
            return f"no router accepts tunnels from {tunnel.source}"
        if tunnel.end not in self.tunnel_ends.values():
            return f"no router ends tunnels at {tunnel.end}"
        cut = tuple(own for own in self._plan.nodes[name].interfaces if _leaves_by(route, own))
        if not (path := self._outer_path(name, cut, tunnel, first_hops)).arrives:
            return f"its packets get no further than {path.nodes[-1]} without the link"
        if self._returns(name, release := path.nodes[-1], inner, _KNOWN_TO_OSPF):
            return None if self._loops_anyway(name, route, inner) else f"{release} sends the packets back"
        return None

    def _loops_anyway(self, name: str, route: Route, prefix: Network) -> bool:
        """No backup is to blame where the design sends the route's own packets back, as an NSSA's may."""
        peers = self._peers(name)
        return any(self._returns(name, peers[hop], prefix) for hop in route.hops if hop in peers)

    def _trace_outer_path(
        self, name: str, cut: Iterable[Interface], tunnel: Tunnel, first_hops: frozenset[Hop]
    ) -> Path:
        """The other routers do not know of the cut yet, so their routes are those from before it."""
        lost = frozenset(cut)

        def next_hops(router: str, _: Tunnel) -> Iterable[Hop]:
            if router == name:
                return [
                    hop for hop in first_hops if all(hop.interface != e.name for e in lost if e.node == name)
                ]
            return route.hops if (route := self._expected.route_to(router, tunnel.end)) else ()

        return self._tracer_without(lost).through(name, tunnel, next_hops)

    def _make_tracer(self, cut: frozenset[Interface]) -> Tracer:
        failures = self._expected.failures
        return Tracer(
            self._plan, replace(failures, down=failures.down | cut), self._expected.virtual_addresses
        )

    # Following the routes

    def _ospf(self, name: str) -> Backups | None:
        return ospf.backups if (ospf := self._expected.ospf_of(name)) else None

    def _ospf_prefix(self, name: str, prefix: Network, route: Route) -> Network | None:
        """The OSPF route that gives this one its next hops: itself, or that to its BGP next hop."""
        if route.source in SOURCES:
            return prefix
        path = self._expected.bgp_path(name, prefix) if route.source in (EBGP, IBGP) else None
        inner = self._prefix_of(name, path.next_hop) if path and path.next_hop else None
        below = self._expected.routes(name)[inner] if inner else None
        return inner if below and below.source in SOURCES and below.hops == route.hops else None

    def _prefix_of(self, name: str, address: Address) -> Network | None:
        """That of the route which the router uses for an address."""
        routes, exact = self._expected.routes(name), host_route(address)
        holding = [exact] if exact in routes else (prefix for prefix in routes if address in prefix)
        return max(holding, key=lambda prefix: prefix.prefixlen, default=None)

    @cached_property
    def _has_one_map(self) -> bool:
        """Whether all routers choose by one area's costs alone. Those then tell where a packet goes."""
        routers = self._plan.routers
        areas = {own.area for node in routers if node.routing for own in node.routing.interfaces}
        is_all_ospf = all(set(node.protocols) == {Protocol.OSPF} and not node.bgp for node in routers)
        return is_all_ospf and len(areas) == 1 and not any(node.routes for node in routers)

    def _may_return(self, name: str, router: str, prefix: Network) -> bool:
        """Of a router that is loop-free by OSPF's costs."""
        return not self._has_one_map and self._returns(name, router, prefix)

    def _returns(self, name: str, source: str, prefix: Network, only: Container[str] = ()) -> bool:
        """Whether a packet for `prefix` may come from `source` to `name`.

        It follows the routes from IGP neighbour to IGP neighbour, and `only` those with certain sources.
        """
        seen, waiting = {source}, [source]
        while waiting and name not in seen:
            route, peers = self._expected.routes(here := waiting.pop()).get(prefix), self._peers(here)
            hops = route.hops if route and (not only or route.source in only) else ()
            onward = {peers[hop] for hop in hops if hop in peers}
            waiting += onward - seen
            seen |= onward
        return name in seen


def _leaves_by(route: Route, own: Interface) -> bool:
    return any(hop.interface == own.name for hop in route.hops)
