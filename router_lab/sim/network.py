"""A plan's nodes and links on virtual time, and what each fault does to the links."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from ipaddress import IPv4Network
from itertools import permutations

from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import Link, Route
from router_agent.core.settings import Config
from router_agent.simulation import Impairment, Node, Port, Segment
from router_agent.simulation.world import World
from router_lab import analysis
from router_lab.scenarios import Fault, failure_state_of
from router_lab.sim.dijkstra import Graph
from router_lab.sim.record import BrokenPort, HeardVector, PortState
from router_lab.sim.setup import Setup, Turn
from router_lab.topology import Interface, Plan

LATENCY = 0.001  # seconds on every link in lock-step; otherwise each has from half to one and a half of it


@lru_cache(maxsize=4096)
def as_prefix(network: IPv4Network) -> Prefix:
    return Prefix(Address(int(network.network_address)), network.prefixlen)


class Network(World, ABC):
    """A subclass brings the routing: the agent's engines, or the textbook's algorithm."""

    interval: float  # seconds in which every router speaks once
    quiet: float  # seconds in which every timer that could change a table runs out
    header_bytes = 0  # of a packet, below the routing protocol's own

    def __init__(self, plan: Plan, setup: Setup) -> None:
        super().__init__(setup.seed, Impairment(latency=LATENCY))
        self.plan, self.setup = plan, setup
        self.routers = {node.name: node.routing for node in plan.routers if node.routing}
        self.places = {name: place for place, name in enumerate(plan.nodes)}
        self.nodes = {name: Node(name, node.routing or Config()) for name, node in plan.nodes.items()}
        self.ports: dict[Interface, Port] = {}
        self.ends: dict[Port, Interface] = {}
        self.faults: Sequence[Fault] = ()
        self.damage = analysis.FailureState()
        self.expected = analysis.Expected(plan)
        self.is_muted = False  # then only the ordered speaker is heard
        # What happened since the recorder last looked. It empties both.
        self.touched: defaultdict[str, dict[Prefix, None]] = defaultdict(dict)
        self.heard: list[HeardVector] = []
        for node in plan.routers:
            loopback = Link("lo", True, (InterfaceAddress(Address(int(node.address)), 32),), loopback=True)
            self.nodes[node.name].ports["lo"] = Port(self.nodes[node.name], loopback)
        for link in plan.links.values():
            latency = LATENCY * (1 if setup.lock_step else self.random.uniform(0.5, 1.5))
            segment = Segment(impairment=Impairment(latency=latency), is_switch=not link.is_cable)
            for end in link.ends:
                address = InterfaceAddress(Address(int(end.address.ip)), link.subnet.prefixlen)
                port = Port(self.nodes[end.node], Link(end.name, True, (address,)), segment)
                self.ports[end] = self.nodes[end.node].ports[end.name] = port
                self.ends[port] = end
                segment.ports.append(port)

    @abstractmethod
    def boot(self) -> None: ...

    @abstractmethod
    def give_turn(self, turn: Turn) -> None:
        """The speaker's whole table goes to the listener, and to nobody else."""

    @abstractmethod
    def follow_faults(self, before: analysis.FailureState) -> None:
        """The faults have changed, and the ports with them. Let the routers find out."""

    @abstractmethod
    def link_state(self, name: str) -> Mapping[str | None, Graph]:
        """The map of the network that a router has, by OSPF area. A router that does not run has none."""

    def apply(self, faults: Sequence[Fault]) -> None:
        """Make exactly these faults true."""
        before, self.faults, self.damage = self.damage, faults, failure_state_of(faults)
        self.expected = analysis.Expected(self.plan, self.damage)
        for end, port in self.ports.items():
            port.is_shut = end in self.damage.down or end.node in self.damage.off
        self.follow_faults(before)

    def table(self, name: str) -> Mapping[Prefix, Route]:
        return self.nodes[name].routes

    def carried(self) -> dict[IPv4Network, str]:
        """Every prefix that the routers carry, with its name: routers, links, then those from outside."""
        names = {IPv4Network(node.address): node.name for node in self.plan.routers}
        names |= {link.subnet: link.name for link in self.plan.links.values()}
        own = (self.expected.protocol_routes(name) for name in self.routers)
        offered = sorted(set[IPv4Network]().union(*own) - names.keys())
        return names | {prefix: "default" if prefix.prefixlen == 0 else str(prefix) for prefix in offered}

    def expected_table(self, name: str) -> Mapping[Prefix, analysis.Route]:
        """What the judge says that the router's kernel must hold."""
        return {as_prefix(network): route for network, route in self.expected.routes(name).items()}

    def touch(self, name: str, prefixes: Iterable[Prefix]) -> None:
        """These routes of a router may have changed."""
        self.touched[name].update(dict.fromkeys(prefixes))
        for observer in self.on_routes:
            observer()

    def are_joined(self, one: Interface, other: Interface) -> bool:
        """Whether frames pass both ways, as ARP and BFD need."""
        has_carrier = self.ports[one].has_carrier and self.ports[other].has_carrier
        return has_carrier and self.damage.blocked.isdisjoint({(one, other), (other, one)})

    def broken_ports(self) -> tuple[BrokenPort, ...]:
        states = dict.fromkeys(self._dropping(), PortState.DROPPING)
        states |= dict.fromkeys(self.damage.without_carrier(self.plan), PortState.NO_CARRIER)
        return tuple(sorted(BrokenPort(end.node, end.name, end.link, state) for end, state in states.items()))

    def _dropping(self) -> Iterator[Interface]:
        """A port that sends to nobody or hears nobody is at fault, and not the switch's other ports."""
        blocked = self.damage.blocked
        for ends in (self.plan.links[link].ends for link in {sender.link for sender, _ in blocked}):
            passing = set(permutations(ends, 2)) - blocked
            mute, deaf = (set(ends) - {path[side] for path in passing} for side in (0, 1))
            yield from mute | deaf
            for sender, receiver in blocked.intersection(permutations(ends, 2)):
                if sender not in mute and receiver not in deaf:
                    yield from (sender, receiver)
