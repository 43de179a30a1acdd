"""One IGP on the interfaces that run it: its adjacencies, and what each router brings to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from ipaddress import ip_network
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeAlias, TypeVar

from router_agent.core.settings import Config, InterfaceSettings, NetworkType, Redistribute, RipMetric
from router_lab.analysis.flat import FlatRoutes, Member
from router_lab.analysis.gossip import Informed, gossip_cost
from router_lab.analysis.live import LiveNetwork, is_routable
from router_lab.analysis.ospf import OspfRoutes
from router_lab.analysis.ospf.one_area import flattened
from router_lab.analysis.ospf.speaker import BACKBONE, Attachment, Speaker, runs_ospf6d
from router_lab.analysis.routes import Adjacency, Table, Tagged
from router_lab.topology import Daemon, Interface, Protocol
from router_lab.topology.families import Address, Family, Network, host_route

_Part = TypeVar("_Part")


class IgpRoutes(NamedTuple):
    of: Callable[[str], Table]  # a router's own prefixes have no hops
    ospf: OspfRoutes | None = None  # it also knows the loop-free alternates


class Igp(Generic[_Part]):
    """What failures do not touch is taken from the same IGP in the `healthy` network, if that is given."""

    protocol: ClassVar[Protocol]
    is_distance_vector: ClassVar[bool] = False

    def __init__(self, live: LiveNetwork, healthy: Self | None = None) -> None:
        self._live, self._nodes, self._healthy = live, live.plan.nodes, healthy
        self._touched = live.failures.touched(live.plan) if healthy else frozenset()
        self.routers: Mapping[str, Config] = self._find_routers()
        self._settings = {
            (name, own.name): own
            for name, config in self.routers.items()
            for own in config.interfaces
            if own.link_active
        }
        self._routed: dict[str, list[tuple[Interface, InterfaceSettings, int]]] = {}
        self.adjacencies: dict[str, list[Adjacency]] = {}
        self._parts: dict[str, tuple[Tagged, _Part]] = {}
        for name in self.routers:
            if healthy and name not in self._touched:
                self._routed[name], self.adjacencies[name] = healthy._routed[name], healthy.adjacencies[name]
            else:
                self._routed[name] = list(self._find_routed(name))
                self.adjacencies[name] = list(self._find_adjacencies(name))

    def routes(self, tagged: Mapping[str, Tagged]) -> IgpRoutes:
        """`tagged` is what the routers redistribute into it, beside their own offers."""
        return self._routes({name: self._part(name, tagged.get(name, {})) for name in self.routers})

    def flattened(self, name: str) -> Sequence[Member] | None:
        """A router's part if all routes are plain shortest paths: a member for each kind, the best first.

        None if the router needs more of the protocol's rules than that.
        """
        raise NotImplementedError

    def _routes(self, parts: Mapping[str, _Part]) -> IgpRoutes:
        raise NotImplementedError

    def _find_part(self, name: str, tagged: Tagged) -> _Part:
        raise NotImplementedError

    def _part(self, name: str, tagged: Tagged) -> _Part:
        """What a router brings to the protocol."""
        if name not in self._parts or self._parts[name][0] != tagged:
            healthy = None if name in self._touched else self._healthy
            part = healthy._part(name, tagged) if healthy else self._find_part(name, tagged)
            self._parts[name] = tagged, part
        return self._parts[name][1]

    def _find_routers(self) -> Mapping[str, Config]:
        live = self._live
        if self._healthy:
            return {name: config for name, config in self._healthy.routers.items() if name in live.running}
        return {
            name: config.only(protocol, live.plan.family)
            for name, config in live.running.items()
            for protocol in live.protocols(name)
            if protocol.value == self.protocol
        }

    def subnets(self, name: str) -> set[Network]:
        """Those of a router's working interfaces that run it."""
        subnets = self._live.subnets(self._nodes[name]).items()
        return {subnet for interface, subnet in subnets if (name, interface) in self._settings}

    def _find_routed(self, name: str) -> Iterator[tuple[Interface, InterfaceSettings, int]]:
        """The interfaces that take part now, with their costs."""
        node = self._nodes[name]
        for own in self._live.interfaces(node):
            if settings := self._settings.get((name, own.name)):
                yield own, settings, self._live.failures.costs.get(own) or node.cost_of(own.name) or 1

    def _others(self, own: Interface) -> Iterator[tuple[Interface, InterfaceSettings]]:
        """The link's other ends that have carrier and a running daemon."""
        for end in self._live.plan.links[own.link].ends:
            theirs = self._settings.get((end.node, end.name))
            if theirs and end != own and end not in self._live.tracer.no_carrier:
                yield end, theirs

    def _find_adjacencies(self, name: str) -> Iterator[Adjacency]:
        for own, settings, cost in self._routed[name]:
            for end, theirs in self._others(own):
                if settings.passive or theirs.passive or (end, own) in self._live.failures.blocked:
                    continue
                is_mutual = self._live.tracer.are_joined(own, end)
                if is_mutual or self._accepts_one_way_neighbor(own, end):
                    yield Adjacency(own, end, settings.area, self._cost_to(end, settings) or cost, is_mutual)

    def _accepts_one_way_neighbor(self, own: Interface, end: Interface) -> bool:
        """A protocol with a handshake does not."""
        return False

    def _cost_to(self, end: Interface, settings: InterfaceSettings) -> int | None:
        """A neighbour's own cost, in place of the interface's."""
        return None

    def _externals(self, name: str, tagged: Tagged) -> list[Network]:
        return [*self._live.own_offers(self._nodes[name], self.routers[name]), *tagged]


Igps: TypeAlias = Mapping[str, Igp[Any]]


class _Ospf(Igp[Speaker]):
    protocol = Protocol.OSPF

    def flattened(self, name: str) -> Sequence[Member] | None:
        return flattened(self._part(name, {})) if self._has_one_area else None

    @cached_property
    def _has_one_area(self) -> bool:
        return len({own.area for own in self._settings.values()}) == 1

    def _routes(self, parts: Mapping[str, Speaker]) -> IgpRoutes:
        found = OspfRoutes(parts, self._live.default)
        return IgpRoutes(cache(found.routes), found)

    def _cost_to(self, end: Interface, settings: InterfaceSettings) -> int | None:
        return next((n.cost for n in settings.neighbors if n.address.packed == end.next_hop.packed), None)

    def _find_part(self, name: str, tagged: Tagged) -> Speaker:
        node, config, attachments = self._nodes[name], self.routers[name], []
        if loopback := self._settings.get((name, "lo")):
            cost = int(runs_ospf6d(node))  # the least that it takes
            attachments.append(Attachment(host_route(node.address), "lo", loopback.area, cost, node.address))
        for own, settings, cost in self._routed[name]:
            prefix, metric = _advertised(node.daemon, own, settings, cost)
            prefix = None if own.link in self._live.ignored else prefix
            address = own.address.ip if is_routable(own) else None
            attachments.append(Attachment(prefix, own.name, settings.area, metric, address, settings.passive))
        virtual_links = [(each.area, each.router_id) for each in config.ospf.virtual_links]
        if node.family is Family.IPV6:
            attachments += _endpoints(attachments, {area for area, _ in virtual_links})
        forwarding = self._forwarding_addresses(name, tagged)
        return Speaker(
            daemon=node.daemon,
            family=node.family,
            router_id=config.router_id,
            adjacencies=[each for each in self.adjacencies[name] if self._carries_routes(each.local)],
            attachments=attachments,
            addresses=frozenset({node.address, *(own.address.ip for own in self._live.interfaces(node))}),
            configured_areas=frozenset(own.area for own in config.interfaces if own.link_active)
            | {BACKBONE for _ in virtual_links},
            closed_areas={area.id: area for area in config.ospf.areas if not area.is_normal},
            ranges=[(area.id, ip_network(str(each))) for area in config.ospf.areas for each in area.ranges],
            virtual_links=virtual_links,
            externals={prefix: forwarding.get(prefix) for prefix in self._externals(name, tagged)},
            tags=tagged,
            external_type=config.ospf.external_type,
            external_metric=config.ospf.external_metric,
        )

    def _carries_routes(self, own: Interface) -> bool:
        """A broadcast link needs a designated router. Routers of priority 0 alone stay in 2-Way."""
        ends = [own, *(each.remote for each in self.adjacencies[own.node] if each.local == own)]
        settings = (self._settings[end.node, end.name] for end in ends)
        return any(each.network is not NetworkType.BROADCAST or each.priority for each in settings)

    def _forwarding_addresses(self, name: str, tagged: Tagged) -> dict[Network, Address]:
        """FRR names a static route's next hop, if that is on an OSPF interface (RFC 2328 §12.4.4.1)."""
        node = self._nodes[name]
        if node.daemon is not Daemon.FRR or Redistribute.STATIC not in self.routers[name].redistribute:
            return {}
        learned = {prefix for prefix, tag in tagged.items() if tag}
        return {
            prefix: hop.gateway
            for prefix, route in self._live.static_routes(node, learned).items()
            for hop in route.hops
            if prefix.prefixlen and hop.gateway and (name, hop.interface) in self._settings
        }


def _endpoints(attachments: list[Attachment], transit_areas: set[int]) -> list[Attachment]:
    """In version 3, a virtual link's end advertises an address in the transit area (RFC 5340 §4.4.3.9)."""
    found = []
    for area in transit_areas & {each.area for each in attachments}:
        own = sorted(attachments, key=lambda each: each.area != area)  # it may have to borrow one
        if address := next((each.address for each in own if each.address), None):
            found.append(Attachment(host_route(address), own[0].interface, area, 0))
    return found


def _advertised(
    daemon: Daemon, own: Interface, settings: InterfaceSettings, cost: int
) -> tuple[Network | None, int]:
    """The prefix that OSPF gives for an interface, with its cost (RFC 2328 §12.4.1)."""
    if not is_routable(own) or (own.is_unnumbered and daemon is Daemon.FRR):
        return None, cost
    is_multipoint = settings.network is NetworkType.POINT_TO_MULTIPOINT and not settings.passive
    if is_multipoint or (own.is_unnumbered and daemon is Daemon.BIRD):
        return host_route(own.address.ip), 0
    return own.address.network, cost


class _Flat(Igp[Member]):
    """A protocol with no areas."""

    def flattened(self, name: str) -> Sequence[Member] | None:
        return [self._part(name, {})]

    def _routes(self, parts: Mapping[str, Member]) -> IgpRoutes:
        return IgpRoutes(cache(FlatRoutes(self.protocol.value, parts, self.is_distance_vector).routes))

    def _member(
        self,
        name: str,
        tagged: Tagged,
        metric: Callable[[int], int],
        ways_out: list[Adjacency] | None = None,
        loopback_metric: int = 1,
    ) -> Member:
        node, ignored = self._nodes[name], self._live.ignored
        offers = dict.fromkeys(self._externals(name, tagged), 1)
        routed = ((own, cost) for own, _, cost in self._routed[name] if own.link not in ignored)
        offers |= {own.address.network: metric(cost) for own, cost in routed}
        if (name, "lo") in self._settings:
            offers[host_route(node.address)] = loopback_metric
        ways = self.adjacencies[name] if ways_out is None else ways_out
        attached = list(self._live.subnets(node).values())
        return Member([replace(w, cost=metric(w.cost)) for w in ways], offers, attached, tagged)


class _Rip(_Flat):
    """RFC 2453, with all next hops of equal metric."""

    protocol, is_distance_vector = Protocol.RIP, True

    def _find_part(self, name: str, tagged: Tagged) -> Member:
        settings = self.routers[name].rip

        def metric(cost: int) -> int:
            return 1 if settings.metric is RipMetric.HOPS else max(1, min(cost, settings.infinity - 1))

        return replace(self._member(name, tagged, metric), infinity=settings.infinity)

    def _accepts_one_way_neighbor(self, own: Interface, end: Interface) -> bool:
        """It finds out only from BFD."""
        return not all(self._nodes[each.node].has_bfd(each.name) for each in (own, end))


class _Isis(_Flat):
    """One level with wide metrics (RFC 1195, RFC 5305). The lowest sum wins, external prefix or not."""

    protocol = Protocol.ISIS

    def _find_part(self, name: str, tagged: Tagged) -> Member:
        return replace(self._member(name, tagged, int), attached=())


class _Gossip(_Flat):
    protocol = Protocol.GOSSIP

    def flattened(self, name: str) -> Sequence[Member] | None:
        """Past a passive interface, packets may get further than records do."""
        member = self._part(name, {})
        heard = {(each.local, each.remote) for each in self.adjacencies[name]}
        return [member] if all((way.local, way.remote) in heard for way in member.ways_out) else None

    def _routes(self, parts: Mapping[str, Member]) -> IgpRoutes:
        return IgpRoutes(cache(Informed(parts, self.adjacencies).routes))

    def _find_part(self, name: str, tagged: Tagged) -> Member:
        """Routers in one subnet are adjacent, even if passive, but not one that listens and hears nobody."""
        ways_out = [
            Adjacency(own, end, settings.area, cost)
            for own, settings, cost in self._routed[name]
            for end, theirs in self._others(own)
            if (settings.passive or self._hears(own))
            and (theirs.passive or self._hears(end))
            and (settings.passive or theirs.passive or self._live.tracer.are_joined(own, end))
        ]
        return self._member(name, tagged, gossip_cost, ways_out, loopback_metric=0)

    def _hears(self, end: Interface) -> bool:
        return any(each.local == end for each in self.adjacencies[end.node])

    def _accepts_one_way_neighbor(self, own: Interface, end: Interface) -> bool:
        """It hears whoever speaks."""
        return True


def igps_of(live: LiveNetwork, healthy: Igps | None = None) -> Igps:
    """Those that some running router has."""
    if healthy is not None:
        found = (type(igp)(live, igp) for igp in healthy.values())
        return {igp.protocol: igp for igp in found if igp.routers}
    in_use = {protocol.value for name in live.running for protocol in live.protocols(name)}
    kinds: list[type[Igp[Any]]] = [_Ospf, _Isis, _Rip, _Gossip]
    return {kind.protocol: kind(live) for kind in kinds if kind.protocol in in_use}
