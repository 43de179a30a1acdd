"""What each node of a plan must know, and where its packets must go."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from ipaddress import IPv4Address, IPv4Network
from typing import TypeAlias

import networkx as nx

from router_agent.core.settings import Config, InterfaceSettings, NetworkType, Redistribute
from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.flat import Member
from router_lab.analysis.gossip import GossipRoutes, gossip_cost
from router_lab.analysis.isis import IsisRoutes
from router_lab.analysis.ospf import SOURCES, OspfRoutes
from router_lab.analysis.paths import Tracer, longest_match
from router_lab.analysis.rip import RipRoutes, rip_cost
from router_lab.analysis.routes import Adjacency, Hop, Route
from router_lab.analysis.speaker import Attachment, Speaker
from router_lab.analysis.statics import best_static_routes
from router_lab.analysis.vrrp import masters
from router_lab.topology import Daemon, Interface, Node, Plan, Protocol
from router_lab.topology.addressing import DEFAULT

_Judge: TypeAlias = Callable[[str], Mapping[IPv4Network, Route]]
_Learned: TypeAlias = Container[IPv4Network] | None
"""The prefixes that a router has learned. None: it may have learned any."""


class Expected:
    """The converged state of `plan` under `failures`."""

    def __init__(self, plan: Plan, failures: FailureState | None = None) -> None:
        self.plan = plan
        self.failures = failures or FailureState()
        self._masters = masters(plan, self.failures)
        self.tracer = Tracer(plan, failures, self.virtual_addresses)
        self._forbidden = {
            (each.source, each.target) for each in plan.reachability if not each.must and not each.port
        }
        self._no_carrier = self.tracer.no_carrier
        self._running = {
            node.name: node.routing
            for node in plan.routers
            if node.routing and node.name not in self.failures.off | self.failures.silent
        }
        self._protocol = Protocol(plan.protocol)
        self._adjacent = {name: list(self._find_adjacencies(plan.nodes[name])) for name in self._running}
        judges: dict[Protocol, Callable[[], _Judge]] = {
            Protocol.OSPF: lambda: self._ospf.routes,
            Protocol.RIP: self._rip,
            Protocol.ISIS: self._isis,
            Protocol.NONE: lambda: lambda name: {},
            Protocol.GOSSIP: self._gossip,
        }
        self._learned = cache(judges[self._protocol]())
        self._table = cache(self._find_routes)

    def is_routing(self, name: str) -> bool:
        """Whether the node runs a daemon that speaks. The learned routes of any other are not judged."""
        return name in self._running

    def adjacencies(self, name: str) -> list[Adjacency]:
        return list(self._adjacent.get(name, ()))

    def virtual_addresses(self, end: Interface) -> set[IPv4Address]:
        """The address that an interface holds as the VRRP master of its link, if it is that."""
        vrrp = self.plan.links[end.link].vrrp
        return {vrrp.address.ip} if vrrp and end in self._masters else set()

    def protocol_routes(self, name: str) -> Mapping[IPv4Network, Route]:
        """The daemon's own table. Its own prefixes have no hops."""
        return self._learned(name) if self.is_routing(name) else {}

    def routes(self, name: str) -> Mapping[IPv4Network, Route]:
        """The routes that the node's kernel must use: connected, then static or learned by their distance."""
        return self._table(name)

    def optional_prefixes(self) -> set[IPv4Network]:
        """Those that a node may or may not have a route to.

        BIRD's OSPF advertises the address of an interface that has lost carrier, but not if that is shut.
        """
        ends = self._no_carrier if self._protocol is Protocol.OSPF else ()
        return {
            IPv4Network(end.address.ip) for end in ends if self.plan.nodes[end.node].daemon is Daemon.BIRD
        }

    def may_omit_equal_paths(self, name: str) -> bool:
        """Whether any of the best next hops will do, in place of all of them.

        FRR leaves out a path that reaches a switch of its own through another router at the same cost.
        """
        daemon = self.plan.nodes[name].daemon
        if daemon is Daemon.FRR and self._protocol is Protocol.OSPF and self.is_routing(name):
            return self._ospf.has_a_second_way_onto_a_link(name)
        return daemon is Daemon.CUSTOM

    def backups(self, name: str) -> dict[IPv4Network, frozenset[Hop]]:
        """The OSPF routes that a neighbour could take over if their link failed, with those neighbours."""
        if self._protocol is not Protocol.OSPF:
            return {}
        found = {
            prefix: frozenset(
                way.hop
                for way in self._ospf.alternates(name, prefix)
                if name not in self.nodes_on_the_way(way.remote.node, prefix)
            )
            for prefix, route in self.routes(name).items()
            if route.source in SOURCES
        }
        return {prefix: hops for prefix, hops in found.items() if hops}

    def route_to(self, name: str, address: IPv4Address) -> Route | None:
        return longest_match(self.routes(name), address)

    def reaches(self, source: str, target: str) -> bool:
        """Whether packets from `source` arrive at `target`'s address, whichever equal path they take.

        Under `must_not_reach` they do not: a firewall may stop them where there are routes.
        """
        address = self.plan.nodes[target].address
        if {source, target} & self.failures.off or {(source, target), (source, address)} & self._forbidden:
            return False
        return self.tracer.by_routes(source, address, {target}, self.route_to).arrives

    def nodes_on_the_way(self, source: str, prefix: IPv4Network) -> set[str]:
        """`source`, and each router that it may send a packet for `prefix` through."""
        seen, waiting = {source}, [source]
        while waiting:
            name = waiting.pop()
            route = self.routes(name).get(prefix)
            onward = {a.remote.node for a in self.adjacencies(name) if route and a.hop in route.hops}
            waiting += onward - seen
            seen |= onward
        return seen

    def _live(self, node: Node) -> list[Interface]:
        return [own for own in node.interfaces if own not in self._no_carrier]

    def _static_routes(self, node: Node, learned: _Learned) -> dict[IPv4Network, Route]:
        """Those in use. A floating one gives way to a learned route."""
        routes = (r for r in node.routes if not r.floats or (learned is not None and r.to not in learned))
        return best_static_routes(routes, {own.name for own in self._live(node)})

    def _find_routes(self, name: str) -> dict[IPv4Network, Route]:
        node = self.plan.nodes[name]
        left_out = {IPv4Network(own.address.ip) for own in self._live(node)}
        if node.daemon is Daemon.FRR:  # the lab keeps the host routes of its multipoint links from its kernel
            left_out |= {
                IPv4Network(end.address.ip)
                for own in node.interfaces
                if (settings := node.settings_of(own.name))
                and settings.network is NetworkType.POINT_TO_MULTIPOINT
                for end in self.plan.links[own.link].ends
            }
        table = {
            prefix: route
            for prefix, route in self.protocol_routes(name).items()
            if route.hops and prefix not in left_out
        }
        # A halted daemon may have left its routes in the kernel, in front of the floating ones.
        taken = None if name in self.failures.silent else table
        table |= self._static_routes(node, taken)
        for own in self._live(node):
            table[own.address.network] = Route("connected", 0, frozenset({Hop(own.name, None)}))
        return table

    def _routed(self, node: Node) -> list[tuple[Interface, InterfaceSettings, int]]:
        """The interfaces that take part now, with their costs."""
        return [
            (own, settings, self.failures.costs.get(own) or node.cost_of(own.name) or 1)
            for own in self._live(node)
            if (settings := node.settings_of(own.name))
        ]

    def _others(self, own: Interface) -> Iterator[tuple[Interface, InterfaceSettings]]:
        """The link's other ends that have carrier and a running daemon."""
        for end in self.plan.links[own.link].ends:
            theirs = self.plan.nodes[end.node].settings_of(end.name) if self.is_routing(end.node) else None
            if theirs and end != own and end not in self._no_carrier:
                yield end, theirs

    def _find_adjacencies(self, node: Node) -> Iterator[Adjacency]:
        for own, settings, cost in self._routed(node):
            own_costs = {int(neighbor.address): neighbor.cost for neighbor in settings.neighbors}
            for end, theirs in self._others(own):
                if settings.passive or theirs.passive or (end, own) in self.failures.blocked:
                    continue
                adjacency = Adjacency(own, end, settings.area, cost, self.tracer.are_joined(own, end))
                if self._protocol is Protocol.OSPF:
                    adjacency = replace(adjacency, cost=own_costs.get(int(end.address.ip)) or cost)
                if adjacency.is_mutual or self._accepts_one_way_neighbor(own, end):
                    yield adjacency

    def _accepts_one_way_neighbor(self, own: Interface, end: Interface) -> bool:
        """OSPF and IS-IS have handshakes. RIP finds out only from BFD, and gossip hears whoever speaks."""
        if self._protocol is Protocol.RIP:
            return not all(self.plan.nodes[each.node].has_bfd(each.name) for each in (own, end))
        return self._protocol is Protocol.GOSSIP

    @cached_property
    def _ospf(self) -> OspfRoutes:
        """A floating route is redistributed only if its router would otherwise have no route."""
        speakers = {name: self._speaker(name, config, None) for name, config in self._running.items()}
        without_floating = OspfRoutes(speakers)
        with_floating = {
            name: self._speaker(name, config, without_floating.routes(name))
            for name, config in self._running.items()
            if any(route.floats for route in self.plan.nodes[name].routes)
        }
        return OspfRoutes(speakers | with_floating) if with_floating else without_floating

    def _speaker(self, name: str, config: Config, learned: _Learned) -> Speaker:
        node, attachments = self.plan.nodes[name], []
        if loopback := node.settings_of("lo"):
            attachments.append(Attachment(IPv4Network(node.address), "lo", loopback.area, 0))
        for own, settings, cost in self._routed(node):
            if settings.network is NetworkType.POINT_TO_MULTIPOINT and not settings.passive:
                attachments.append(Attachment(IPv4Network(own.address.ip), own.name, settings.area, 0))
            else:
                attachments.append(Attachment(own.address.network, own.name, settings.area, cost))
        return Speaker(
            daemon=node.daemon,
            adjacencies=[each for each in self._adjacent[name] if self._carries_routes(each.local)],
            attachments=attachments,
            addresses=frozenset(own.address.ip for own in self._live(node)),
            configured_areas=frozenset(own.area for own in config.interfaces if own.link_active),
            stubs={area.id: area for area in config.ospf.areas if area.stub},
            externals=dict.fromkeys(self._externals(node, config, learned))
            | self._forwarding_addresses(node, config, learned),
            external_type=config.ospf.external_type,
            external_metric=config.ospf.external_metric,
        )

    def _carries_routes(self, own: Interface) -> bool:
        """A broadcast link needs a designated router. Routers of priority 0 alone stay in 2-Way."""
        ends = [own, *(each.remote for each in self._adjacent[own.node] if each.local == own)]
        settings = filter(None, (self.plan.nodes[end.node].settings_of(end.name) for end in ends))
        return any(each.network is not NetworkType.BROADCAST or each.priority for each in settings)

    def _forwarding_addresses(
        self, node: Node, config: Config, learned: _Learned
    ) -> dict[IPv4Network, IPv4Address]:
        """FRR names a static route's next hop, if that is on an OSPF interface (RFC 2328 §12.4.4.1)."""
        if node.daemon is not Daemon.FRR or Redistribute.STATIC not in config.redistribute:
            return {}
        return {
            prefix: hop.gateway
            for prefix, route in self._static_routes(node, learned).items()
            for hop in route.hops
            if prefix != DEFAULT and hop.gateway and node.settings_of(hop.interface)
        }

    def _rip(self) -> _Judge:
        members = {
            name: self._member(name, self._adjacent[name], partial(rip_cost, config.rip), loopback_metric=1)
            for name, config in self._running.items()
        }
        infinities = {name: config.rip.infinity for name, config in self._running.items()}
        return RipRoutes(members, infinities).routes

    def _isis(self) -> _Judge:
        members = {
            name: self._member(name, self._adjacent[name], int, loopback_metric=1) for name in self._running
        }
        return IsisRoutes({name: replace(member, attached=()) for name, member in members.items()}).routes

    def _gossip(self) -> _Judge:
        """Routers in one subnet are adjacent, even if passive, but not one that listens and hears nobody.

        Records travel only where routers speak.
        """
        members = {}
        hearing = {each.local for adjacencies in self._adjacent.values() for each in adjacencies}
        talk: nx.DiGraph[str] = nx.DiGraph()
        for name in self._running:
            ways_out = [
                Adjacency(own, end, settings.area, cost)
                for own, settings, cost in self._routed(self.plan.nodes[name])
                for end, theirs in self._others(own)
                if (settings.passive or own in hearing)
                and (theirs.passive or end in hearing)
                and (settings.passive or theirs.passive or self.tracer.are_joined(own, end))
            ]
            members[name] = self._member(name, ways_out, gossip_cost, loopback_metric=0)
            talk.add_edges_from([(name, name), *((each.remote.node, name) for each in self._adjacent[name])])
        judge = GossipRoutes(members)
        return lambda name: judge.known_to(name, {name, *nx.ancestors(talk, name)})

    def _member(
        self, name: str, ways_out: list[Adjacency], metric: Callable[[int], int], loopback_metric: int
    ) -> Member:
        node = self.plan.nodes[name]
        offers = dict.fromkeys(self._externals(node, self._running[name], None), 1)
        offers |= {own.address.network: metric(cost) for own, _, cost in self._routed(node)}
        if node.settings_of("lo"):
            offers[IPv4Network(node.address)] = loopback_metric
        attached = [own.address.network for own in self._live(node)]
        return Member([replace(way, cost=metric(way.cost)) for way in ways_out], offers, attached)

    def _externals(self, node: Node, config: Config, learned: _Learned) -> Iterator[IPv4Network]:
        if config.default_originate:
            yield DEFAULT
        if Redistribute.CONNECTED in config.redistribute:
            listed = {own.name for own in config.interfaces}
            yield from (own.address.network for own in self._live(node) if own.name not in listed)
        if Redistribute.STATIC in config.redistribute:
            yield from (prefix for prefix in self._static_routes(node, learned) if prefix != DEFAULT)
