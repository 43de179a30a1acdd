"""Every router's tables, and the search for a state in which redistribution is at rest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TypeAlias

from router_agent.core.settings import Redistribute
from router_lab.analysis.bgp import BgpRoutes
from router_lab.analysis.bgp.decision import Way
from router_lab.analysis.bgp.sessions import Peering, Transport, configured
from router_lab.analysis.igp import IgpRoutes, Igps
from router_lab.analysis.live import LiveNetwork
from router_lab.analysis.paths import longest_match
from router_lab.analysis.rib import Rib, redistributed, select
from router_lab.analysis.rounds import Oscillation, turns
from router_lab.analysis.routes import (
    BGP,
    DISCARD,
    EBGP,
    IBGP,
    Hop,
    Observed,
    Route,
    SeenRoute,
    Table,
    Tag,
    Tagged,
)
from router_lab.topology import BgpSession, Daemon, Node
from router_lab.topology.families import Address, Network

_RETRIES = 12
_Hops: TypeAlias = Mapping[tuple[str, Address], frozenset[Hop]]  # by router and address


@dataclass
class Tables:
    """What follows from the routers' redistributing `tagged`. Each part is worked out on demand."""

    live: LiveNetwork
    igps: Igps
    seen: Observed
    tagged: Mapping[str, Mapping[str, Tagged]] = field(default_factory=dict)  # by protocol, then by router
    ended: frozenset[BgpSession] = frozenset()  # sessions that BGP's own routes have brought down
    diverted: _Hops = field(default_factory=dict)  # next hops to which one of BGP's own routes is the best
    restless: tuple[Oscillation, ...] = ()
    healthy: Tables | None = None  # of the same plan

    def __post_init__(self) -> None:
        self._ways: dict[tuple[str, Address], frozenset[Hop]] = {}  # to BGP's next hops off the links
        self.igp_routes = cache(self._find_igp_routes)
        self.learned = cache(lambda name: self._learned(name, with_bgp=True))
        self.kernel = cache(lambda name: self.live.kernel_table(name, self.learned(name)))
        self.route_to = cache(lambda name, address: longest_match(self.kernel(name), address))
        self.transport = Transport(self.live, self.route_to)
        # Without BGP's routes. Sessions and next hops rest on these.
        self._below = cache(lambda name: self.live.kernel_table(name, self._learned(name, with_bgp=False)))
        self._route_below = cache(lambda name, address: longest_match(self._below(name), address))

    @cached_property
    def bgp(self) -> BgpRoutes:
        below = Transport(self.live, self._route_below)

        def is_up(peering: Peering) -> bool:
            return not (self.ended and peering.session in self.ended) and below.connects(peering.session)

        peerings = list(filter(is_up, self._configured))
        seen = {name: self._seen_of_bgp(name) for name in self.seen}
        before = self.healthy.bgp if self.healthy else None
        return BgpRoutes(self.live, peerings, self._way_to, self.tagged.get(BGP, {}), seen, before)

    @cached_property
    def _configured(self) -> list[Peering]:
        """They are the very objects that the healthy network has, since its paths name them."""
        if self.healthy is None:
            return list(configured(self.live))
        running, every = self.live.running, self.healthy._configured
        return [p for p in every if p.session.local.node in running and p.session.remote.node in running]

    def _seen_of_bgp(self, name: str) -> dict[Network, SeenRoute]:
        """Next hops that an IGP's route explains say nothing of which path BGP chose.

        An IGP's copy of a BGP route explains none, since any path of BGP's would have beaten it.
        """
        explained = {p: route.hops for p, route in self._below(name).items() if BGP not in route.tag}
        return {
            p: each for p, each in self.seen[name].items() if each.is_bgp or explained.get(p) != each.hops
        }

    def offers(self, name: str, *, as_seen: bool) -> dict[str, Tagged]:
        """What a router would now redistribute into each of its protocols, beside its own offers."""
        node, config = self.live.plan.nodes[name], self.live.running[name]
        rib = self._rib(name, with_bgp=True, as_seen=as_seen)
        floating = dict.fromkeys(self._floating(name) - {p for p in rib if rib[p].route.hops}, Tag())
        if node.daemon is Daemon.FRR:  # its RIB has the static routes too
            rib = {p: best for p, best in rib.items() if p not in self.live.static_routes(node)}
        found: dict[str, Tagged] = {}
        for protocol in self.live.protocols(name):
            own = set(self.live.own_offers(node, config.only(protocol)))
            offered = {**floating, **redistributed(rib, config.redistribute, protocol)}
            if config.only(protocol).follows_own_default:
                offered |= self._own_default(node, rib, protocol)
            found[protocol] = {prefix: tag for prefix, tag in offered.items() if prefix not in own}
        return found

    def borders(self) -> list[str]:
        """The routers whose offers depend on what they learn."""
        return [
            name
            for name, config in self.live.running.items()
            if config.follows_own_default
            or self._floating(name)
            or any(each in config.redistribute for each in self.live.protocols(name))
        ]

    def diversions(self) -> _Hops:
        """An IGP's route makes a next hop usable, but packets follow the best route to it."""
        best = {place: self.route_to(*place) for place in self._ways}
        return {
            place: route.hops
            for place, route in best.items()
            if route and route.source in (EBGP, IBGP) and route.hops != self._ways[place]
        }

    def _own_default(self, node: Node, rib: Rib, into: str) -> Tagged:
        """The default route, if the router has one from outside the protocol, and not by iBGP."""
        default = self.live.default
        if default not in rib:
            return {default: Tag()} if default in self.live.static_routes(node, ()) else {}
        protocol, route = rib[default]
        is_own = route.hops and route.source != IBGP and into not in (protocol, *route.tag)
        return {default: route.tag | {protocol}} if is_own else {}

    def _floating(self, name: str) -> set[Network]:
        """The floating static routes that a router redistributes while it learns no route to them."""
        node = self.live.plan.nodes[name]
        if Redistribute.STATIC not in self.live.running[name].redistribute:
            return set()
        floating = self.live.static_routes(node, ()).keys() - self.live.static_routes(node).keys()
        return floating - {self.live.default}

    def _find_igp_routes(self, protocol: str) -> IgpRoutes:
        return self.igps[protocol].routes(self.tagged.get(protocol, {}))

    def _learned(self, name: str, *, with_bgp: bool) -> Table:
        """With one IGP and nothing else there is nothing to select."""
        config = self.live.running.get(name)
        igps = [protocol for protocol, igp in self.igps.items() if name in igp.routers]
        if config is None or not (igps[1:] or (with_bgp and config.bgp)):
            return self.igp_routes(igps[0]).of(name) if igps else {}
        return {prefix: best.route for prefix, best in self._rib(name, with_bgp=with_bgp).items()}

    def _rib(self, name: str, *, with_bgp: bool, as_seen: bool = False) -> Rib:
        """With `as_seen` it leaves out the routes that the router was not seen to use."""
        tables: dict[str, Table] = {}
        for protocol, igp in self.igps.items():
            if name in igp.routers:
                own, routes = igp.subnets(name), self.igp_routes(protocol).of(name).items()
                tables[protocol] = {
                    prefix: route
                    for prefix, route in routes
                    if route.hops or prefix in own or route.source == DISCARD
                }
        if with_bgp and self.live.running[name].bgp:
            tables[BGP] = self.bgp.routes(name)
        seen = self.seen.get(name, {})
        for protocol, table in tables.items() if as_seen and seen else ():
            tables[protocol] = {
                p: each
                for p, each in table.items()
                if not each.hops or (p in seen and seen[p].may_be(protocol, each))
            }
        return select(self.live.plan.nodes[name].daemon, tables, seen)

    def _way_to(self, name: str, address: Address) -> Way | None:
        """Neither the default route nor one of BGP's resolves a next hop."""
        route: Route | None = self._route_below(name, address)
        if route is None or not route.hops or route is self._below(name).get(self.live.default):
            return None
        hops = frozenset(Hop(hop.interface, hop.gateway or address) for hop in route.hops)
        if route.source != "connected":
            hops = self._ways[name, address] = self.diverted.get((name, address), hops)
        return Way(0 if route.source == "static" else route.metric, hops)


def settled(live: LiveNetwork, igps: Igps, seen: Observed, healthy: Tables | None = None) -> Tables:
    """A stable state. If there are several, it is the one with the `seen` routes."""
    ended: frozenset[BgpSession] = frozenset()
    cut_off = _seen_cut_off(live, seen)  # they stay down only if the state that follows keeps them so
    while True:
        tables = _at_rest(Tables(live, igps, seen, ended=ended | cut_off, healthy=healthy))
        if live.plan.bgp_sessions and tables.bgp.peerings and (diverted := tables.diversions()):
            tables = _at_rest(replace(tables, tagged={}, diverted=diverted, restless=()))
        if revived := {each for each in cut_off if tables.transport.connects(each)}:
            cut_off -= revived
        elif session := _next_to_end(tables):
            ended |= {session, session.reversed()}
        else:
            return tables


def _seen_cut_off(live: LiveNetwork, seen: Observed) -> frozenset[BgpSession]:
    def route_to(name: str, address: Address) -> Route | None:
        route = longest_match(seen.get(name, {}), address)
        return Route(route.origin, 0, route.hops) if route and route.hops else None

    sessions, transport = (
        (each.session for each in configured(live)) if seen else (),
        Transport(live, route_to),
    )
    return frozenset(each for each in sessions if not (each.link or transport.connects(each)))


def _at_rest(tables: Tables) -> Tables:
    return _redistribute(_redistribute(tables, as_seen=True) if tables.seen else tables, as_seen=False)


def _redistribute(tables: Tables, *, as_seen: bool) -> Tables:
    """The border routers take turns. If all acted at once, two could keep giving way to each other."""
    borders = tables.borders()
    waiting, restless = dict.fromkeys(borders), defaultdict(set)
    for name, is_late in turns(waiting, len(borders), _RETRIES):
        for protocol, offers in tables.offers(name, as_seen=as_seen).items():
            others = tables.tagged.get(protocol, {})
            if changed := offers.items() ^ others.get(name, {}).items():
                tables = replace(tables, tagged={**tables.tagged, protocol: {**others, name: offers}})
                waiting |= dict.fromkeys(borders)
                for prefix, _ in changed if is_late else ():
                    restless[prefix].add(name)
    if as_seen or not waiting:
        return tables
    found = (Oscillation(p, tuple(sorted(at)), "the redistributions") for p, at in restless.items())
    return replace(tables, restless=tuple(found))


def _next_to_end(tables: Tables) -> BgpSession | None:
    """A session that is over its prefix limit, or whose packets follow a hijacker's route to a loopback."""
    if not tables.live.plan.bgp_sessions:
        return None
    if overfull := tables.bgp.overfull():
        return overfull.session
    sessions = (each.session for each in tables.bgp.peerings if each.session.link is None)
    return next((each for each in sessions if not tables.transport.connects(each)), None)
