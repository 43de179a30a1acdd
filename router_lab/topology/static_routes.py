"""A node's static routes, with a client's default route, and the kernel metric for each distance."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from router_agent.core.engine import IBGP
from router_agent.core.settings import Redistribute, RoutingProtocol, SessionProtocol
from router_agent.protocols.registry import PROTOCOLS
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.bgp import BgpSession
from router_lab.topology.families import Address, Family, Network, default_route
from router_lab.topology.plan import (
    STATIC_DISTANCE,
    Daemon,
    Interface,
    Link,
    Plan,
    Protocol,
    Role,
    StaticRoute,
)
from router_lab.topology.schema import TopologySpec
from router_lab.topology.sections import Gateway, RouteSpec

MOST_ROUTES = 16  # to one prefix. Their ranks must stay under 20, the kernel metric of a learned route
_LEAST_METRIC = {Family.IPV4: 0, Family.IPV6: 1}  # IPv6 reads 0 as 1024, which is behind FRR's routes
_MOST_HINTS = 4
_ISIS_DISTANCE = 115  # FRR's


def _learned_distances(protocols: Sequence[Protocol], sessions: Sequence[BgpSession]) -> list[int]:
    """Those of the routes that a router learns, the lowest first. With no protocol named, OSPF's."""
    bgp = PROTOCOLS[SessionProtocol.BGP]
    found = {_ISIS_DISTANCE if each is Protocol.ISIS else PROTOCOLS[each].distance for each in protocols}
    found |= {bgp.other_distances[IBGP] if each.is_internal else bgp.distance for each in sessions}
    return sorted(found) or [PROTOCOLS[RoutingProtocol.OSPF].distance]


class StaticRoutes:
    def __init__(self, file: YamlFile, spec: TopologySpec, links: Mapping[str, Link], family: Family) -> None:
        self._family, self._default = family, default_route(family)
        self._file, self._spec, self._links = file, spec, links
        self._link_specs = dict(zip(links, spec.links, strict=True))

    def of(
        self, name: str, interfaces: Sequence[Interface], sessions: Sequence[BgpSession]
    ) -> tuple[StaticRoute, ...]:
        """One for each next hop."""
        node = self._spec.nodes[name]
        learned = _learned_distances(self._spec.protocols.of(name), sessions)
        by_prefix: dict[Network, list[StaticRoute]] = defaultdict(list)
        for index, stated in enumerate(node.routes):
            place = ("nodes", name, "routes", index)
            if not (prefix := stated.prefix_in(self._family)):
                continue
            route = self._route(place, name, stated, prefix, interfaces)
            if problem := _clash(route, by_prefix[route.to], interfaces) or _between(route, learned):
                self._file.complain(place, f'"{name}" {problem}.')
            else:
                by_prefix[route.to].append(route)
        if node.role is Role.CLIENT and self._default not in by_prefix:
            by_prefix[self._default] = list(self._default_routes(interfaces))[:1]
        return tuple(
            route for rivals in by_prefix.values() for route in self._with_metrics(name, rivals, learned[0])
        )

    def _route(
        self, place: KeyPath, name: str, stated: RouteSpec, prefix: Network, interfaces: Sequence[Interface]
    ) -> StaticRoute:
        if (via := stated.via) is None:
            return StaticRoute(prefix, distance=stated.distance)
        own = next((own for own in interfaces if self._is_a_neighbor(own, via)), None)
        if own is None:
            hint = self._planned_next_hops(interfaces, via)
            self._file.complain(place, f'{via} is not a neighbour on any link of "{name}".{hint}')
        elif (vrrp := self._links[own.link].vrrp) and via == vrrp.address.ip and own in vrrp.members:
            message = f'"{name}" may hold {via} itself. To keep it out of VRRP, give it "vrrp_priority: 0".'
            self._file.complain(place, message)
        return StaticRoute(prefix, via, own.name if own else None, stated.distance)

    def _planned_next_hops(self, interfaces: Sequence[Interface], via: Address) -> str:
        """A hint with the neighbours' addresses that no subnet shows."""
        is_link_local = via.version == 6 and via.is_link_local
        ends = (end for own in interfaces for end in self._links[own.link].ends if end != own)
        known = [f"{end.node} is {end.next_hop}" for end in ends if is_link_local or end.is_unnumbered]
        return f" As a next hop, {', '.join(known[:_MOST_HINTS])}." if known else ""

    def _is_a_neighbor(self, own: Interface, address: Address) -> bool:
        if own.subnet and address in own.subnet:
            return address != own.address.ip
        return any(end.has(address) for end in self._links[own.link].ends if end != own)

    def _default_routes(self, interfaces: Sequence[Interface]) -> Iterator[StaticRoute]:
        for own in interfaces:
            link = self._links[own.link]
            if link.vrrp:
                yield StaticRoute(self._default, link.vrrp.address.ip, own.name)
            elif self._link_specs[own.link].gateway is not Gateway.NONE:
                routers = (end for end in link.ends if self._spec.nodes[end.node].role is Role.ROUTER)
                yield from (StaticRoute(self._default, end.address.ip, own.name) for end in routers)

    def _with_metrics(self, name: str, rivals: Sequence[StaticRoute], learned: int) -> Iterator[StaticRoute]:
        """FRR's zebra reads a kernel route's distance from the top byte of its metric, and then chooses.

        Any other daemon installs its routes regardless and the kernel takes the lowest metric, so there a
        static route that is to win needs a small one.
        """
        by_zebra = self._spec.daemon_of(name) in (Daemon.FRR, Daemon.NONE)
        # Each next hop takes a rank, so the metric behind a multipath route is free for its single hops.
        distances = [route.distance for route in rivals]
        ranks = sorted(distances if STATIC_DISTANCE in distances else [STATIC_DISTANCE, *distances])
        for route in rivals:
            is_small = route.distance <= (STATIC_DISTANCE if by_zebra else learned)
            rank = _LEAST_METRIC[self._family] + ranks.index(route.distance)
            metric = rank if is_small else route.distance << 24
            yield replace(route, metric=metric, floats=route.distance > learned)


def check_redistribution(file: YamlFile, plan: Plan) -> None:
    """A floating route is redistributed while it is in use. Refuses the cases in which it would stay so."""
    offering: dict[Network, str] = {}
    for node in plan.routers:
        if not node.routing or Redistribute.STATIC not in node.routing.redistribute:
            continue
        place = ("nodes", node.name, "routes")
        for prefix in sorted({route.to for route in node.routes if route.floats and route.to.prefixlen}):
            what = f'"{node.name}" cannot redistribute its floating route to {prefix}'
            if other := next((each for each in node.routing.protocols if each != Protocol.OSPF.value), None):
                why = f"under {other}, a router learns no route to a prefix that it advertises"
                file.complain(place, f"{what}: {why}, so the floating route would never give way.")
            elif (first := offering.setdefault(prefix, node.name)) != node.name:
                file.complain(place, f'{what}: "{first}" does, and chance would decide which gives way.')


def _between(route: StaticRoute, learned: Sequence[int]) -> str | None:
    """The kernel knows a daemon's routes by one metric, so a static route is before them all or behind."""
    if not learned[0] < route.distance <= learned[-1]:
        return None
    return (
        f"learns routes with distances from {learned[0]} to {learned[-1]}, and a static route must beat all "
        f'of them or none: give it a "distance" up to {learned[0]}, or over {learned[-1]}'
    )


def _clash(route: StaticRoute, rivals: Sequence[StaticRoute], interfaces: Sequence[Interface]) -> str | None:
    equals = {other.via for other in rivals if other.distance == route.distance}
    if route.via in equals or any(route.to == own.subnet for own in interfaces):
        return f"has a route to {route.to} already"
    if equals and None in {route.via, *equals}:
        return f'cannot both discard and forward packets to {route.to}; give one route a higher "distance"'
    used = {each.interface for each in (route, *rivals) if each.distance == route.distance}
    if equals and route.to.version == 4 and any(own.is_unnumbered for own in interfaces if own.name in used):
        # systemd-networkd cannot mark a next hop of a multipath route as on-link.
        what = f"cannot share its route to {route.to} between an unnumbered link and another"
        return f'{what}; give one route a higher "distance"'
    if len(rivals) == MOST_ROUTES:
        return f"has {MOST_ROUTES} routes to {route.to} already, which is the limit"
    return None
