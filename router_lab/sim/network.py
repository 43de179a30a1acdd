"""A plan's nodes and links in the agent's simulator, and what each fault does to the links."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from ipaddress import ip_network
from itertools import permutations

from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import Link, NextHop, Route
from router_agent.core.rib import Forwarding
from router_agent.core.settings import Config
from router_agent.simulation import Impairment, Node, Port, Segment
from router_agent.simulation.driver import Driver, engine_for
from router_agent.simulation.world import TICK_TIME
from router_lab import analysis
from router_lab.host.spec import ETHERNET_MTU
from router_lab.scenarios import Delay, Fault, Lose, failure_state_of
from router_lab.sim.bgp import BgpTables
from router_lab.sim.dijkstra import Graph
from router_lab.sim.record import BrokenPort, HeardVector, PortState
from router_lab.sim.setup import Setup, Turn
from router_lab.topology import Interface, Plan
from router_lab.topology.families import Address as IpAddress
from router_lab.topology.families import Family, host_route
from router_lab.topology.families import Network as IpNetwork

LATENCY = 0.001  # seconds on every link in lock-step; otherwise each has from half to one and a half of it
_SLOWEST_REACTION = 0.3  # seconds: more than the gap that BGP keeps between UPDATEs, which has no jitter
_UNHEARD = Impairment(loss=1)


def as_address(address: IpAddress) -> Address:
    return Address.from_packed(address.packed)


@lru_cache(maxsize=4096)
def as_prefix(network: IpNetwork) -> Prefix:
    return Prefix(as_address(network.network_address), network.prefixlen)


def _addresses_of(plan: Plan, end: Interface) -> tuple[InterfaceAddress, ...]:
    """A run of IPv4 has link-local addresses only for unnumbered BGP."""
    own = [InterfaceAddress(as_address(end.address.ip), end.address.network.prefixlen)]
    is_for_bgp = any(each.is_unnumbered and each.link == end.link for each in plan.sessions_of(end.node))
    if end.link_local and end.link_local != end.address.ip and (plan.family is Family.IPV6 or is_for_bgp):
        own.append(InterfaceAddress(as_address(end.link_local), 64))
    return tuple(own)


class Network(Driver, ABC):
    """A subclass brings the routing: the agent, or the textbook's algorithm."""

    interval: float  # seconds in which every router speaks once
    quiet: float  # seconds in which every timer that could change a table runs out

    def __init__(self, plan: Plan, setup: Setup) -> None:
        engine = partial(engine_for, seed=setup.seed, jitter=not setup.lock_step)
        super().__init__(setup.seed, Impairment(latency=LATENCY), engine, ideal_bfd=True)
        self.plan, self.setup = plan, setup
        self.routers = {node.name: node.routing for node in plan.routers if node.routing}
        self.places = {name: place for place, name in enumerate(plan.nodes)}
        self.nodes |= {
            name: Node(name, node.routing or Config(), is_on=not node.routing)
            for name, node in plan.nodes.items()
        }
        self.ports: dict[Interface, Port] = {}
        self.faults: Sequence[Fault] = ()
        self.failures = analysis.FailureState()
        self.expected = analysis.Expected(plan)
        self.is_muted = False  # then only the speaker of `turn` is heard, and only by its listener
        self.turn: Turn | None = None
        self._poor_paths: dict[tuple[Port, Port], Impairment] = {}
        # What happened since the recorder last looked. It empties both, and `bgp.heard`.
        self.touched: defaultdict[str, dict[Prefix, None]] = defaultdict(dict)
        self.heard: list[HeardVector] = []
        self.bgp = BgpTables(plan, self._touch)
        # These links have no speed, so a router takes each cost from its settings, as in the lab.
        for link in plan.links.values():
            latency = LATENCY
            if not setup.lock_step:
                latency = LATENCY * self.random.uniform(0.5, 1.5) + (link.delay_ms or 0) / 1000
            segment = Segment(impairment=Impairment(latency=latency), is_switch=not link.is_cable)
            for end in link.ends:
                self.ports[end] = Port(
                    self[end.node],
                    Link(end.name, True, _addresses_of(plan, end), link.mtu or ETHERNET_MTU, cost=0),
                    segment,
                )
        for planned in plan.routers:
            node = self[planned.name]
            address = InterfaceAddress(as_address(planned.address), plan.family.bits)
            Port(node, Link("lo", True, (address,), cost=0, loopback=True))
            for route in planned.routes:
                via, interface = route.via and as_address(route.via), route.interface
                node.static[as_prefix(route.to)] = NextHop(interface, via) if interface and via else None
            self.refresh(node)

    @abstractmethod
    def boot(self) -> None: ...

    @abstractmethod
    def give_turn(self, turn: Turn) -> None:
        """The speaker's whole table goes to the listener, and to nobody else."""

    @abstractmethod
    def follow_faults(self, before: analysis.FailureState) -> None:
        """The faults have changed, and the ports with them. Apply them to the routers."""

    @abstractmethod
    def link_state(self, name: str) -> Mapping[str | None, Graph]:
        """The map of the network that a router has, by OSPF area. A router that does not run has none."""

    def apply(self, faults: Sequence[Fault]) -> None:
        """Make exactly these faults true."""
        before, self.faults, self.failures = self.failures, faults, failure_state_of(faults)
        self.expected = analysis.Expected(self.plan, self.failures)
        for name in self.nodes.keys() - self.routers.keys():  # these only forward, or are hosts
            self[name].is_on = name not in self.failures.off
        for end, port in self.ports.items():
            port.is_shut = end in self.failures.down or end.node in self.failures.off
            if port.segment:
                port.segment.blocked.clear()
        for sender, receiver in self.failures.blocked:
            if segment := self.ports[sender].segment:
                segment.blocked.add((self.ports[sender], self.ports[receiver]))
        self._impair_paths()
        self.follow_faults(before)
        for router in self.plan.routers:
            self.refresh(self[router.name])

    def _impair_paths(self) -> None:
        self._poor_paths.clear()
        for fault in self.faults:
            if isinstance(fault, Lose):
                for path in ((self.ports[one], self.ports[other]) for one, other in fault.paths):
                    old = self._poor_paths.get(path) or super().impairment_between(*path)
                    self._poor_paths[path] = replace(old, loss=1 - (1 - old.loss) * (1 - fault.percent / 100))
            elif isinstance(fault, Delay):
                for path in ((self.ports[end], far) for end in fault.ends for far in self.ports[end].on_link):
                    old = self._poor_paths.get(path) or super().impairment_between(*path)
                    self._poor_paths[path] = replace(old, latency=old.latency + fault.ms / 1000)

    def impairment_between(self, sender: Port, receiver: Port) -> Impairment:
        if self.is_muted and self.turn != (sender.node.name, receiver.node.name):
            return _UNHEARD
        return self._poor_paths.get((sender, receiver)) or super().impairment_between(sender, receiver)

    def install(
        self, node: Node, entries: Mapping[Prefix, Forwarding | None], best: Mapping[Prefix, Route | None]
    ) -> list[Prefix]:
        if len(node.config.families) > 1:  # for unnumbered BGP, which also carries the other's default route
            entries = {prefix: each for prefix, each in entries.items() if prefix.family is self.plan.family}
        if changed := super().install(node, entries, best):
            self.touched[node.name].update(dict.fromkeys(changed))
        return changed

    def _touch(self, name: str, prefix: Prefix) -> None:
        self.touched[name][prefix] = None
        self.tell_observers()

    def tell_observers(self) -> None:
        """Something worth a round has happened, even if no route has changed."""
        for observer in self.on_routes:
            observer()

    def vary_timing(self) -> None:
        """Until the faults next change, each router takes a while to act, and never the same."""
        self.reaction_time = lambda: self.random.uniform(TICK_TIME, _SLOWEST_REACTION)

    def carried(self) -> dict[IpNetwork, str]:
        """Every prefix that the routers carry, with its name: routers, links, then those from outside."""
        names = {host_route(node.address): node.name for node in self.plan.routers}
        routed = set(self.origins).union(*(self.expected.protocol_routes(name) for name in self.routers))
        links = (link for link in self.plan.links.values() if link.subnet in routed or not link.between_ases)
        names |= {link.subnet: link.name for link in links if link.subnet}
        offered = sorted(routed - names.keys())
        return names | {prefix: "default" if prefix.prefixlen == 0 else str(prefix) for prefix in offered}

    @cached_property
    def origins(self) -> Mapping[IpNetwork, set[int]]:
        """The ASes that announce each prefix, before any fault."""
        found = defaultdict[IpNetwork, set[int]](set)
        for bgp in filter(None, (config.bgp for config in self.routers.values())):
            for prefix in (*bgp.networks, *bgp.announce, *(each.prefix for each in bgp.aggregates)):
                found[ip_network(str(prefix))].add(bgp.as_)
        return dict(found)

    def expected_table(self, expected: analysis.Expected, name: str) -> Mapping[Prefix, analysis.Route]:
        """What the judge says that the router's kernel must hold."""
        return {as_prefix(network): route for network, route in expected.routes(name).items()}

    def broken_ports(self) -> tuple[BrokenPort, ...]:
        states = dict.fromkeys(self._dropping(), PortState.DROPPING)
        states |= dict.fromkeys(self.failures.without_carrier(self.plan), PortState.NO_CARRIER)
        return tuple(sorted(BrokenPort(end.node, end.name, end.link, state) for end, state in states.items()))

    def _dropping(self) -> Iterator[Interface]:
        """A port that sends to nobody or hears nobody is at fault, and not the switch's other ports."""
        blocked = self.failures.blocked
        for ends in (self.plan.links[link].ends for link in {sender.link for sender, _ in blocked}):
            passing = set(permutations(ends, 2)) - blocked
            mute, deaf = (set(ends) - {path[side] for path in passing} for side in (0, 1))
            yield from mute | deaf
            for sender, receiver in blocked.intersection(permutations(ends, 2)):
                if sender not in mute and receiver not in deaf:
                    yield from (sender, receiver)
