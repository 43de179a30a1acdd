"""A cable or a switch, and the interfaces that are plugged into it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from random import Random
from typing import TYPE_CHECKING

from router_agent.core.addresses import Address
from router_agent.core.engine import Link
from router_agent.core.settings import Config

if TYPE_CHECKING:
    from router_agent.simulation.node import Node

_REFERENCE_MBPS = Config().reference_mbps


@dataclass(frozen=True, slots=True)
class Impairment:
    """What a segment does to packets. Chances are from 0 to 1, times are seconds."""

    loss: float = 0
    duplication: float = 0
    jitter: float = 0  # each packet takes up to this much longer, which reorders them
    latency: float = 0.0001

    @property
    def only_delays(self) -> bool:
        return not (self.loss or self.duplication or self.jitter)

    def delays(self, random: Random) -> list[float]:
        """When each copy of a packet arrives. There may be none, one or two."""
        if self.only_delays:
            return [self.latency]
        copies = 0 if random.random() < self.loss else 1 + (random.random() < self.duplication)
        return [self.latency + random.random() * self.jitter for _ in range(copies)]


@dataclass(eq=False, slots=True)
class Port:
    """One interface of a router."""

    node: Node
    link: Link  # as it is when it has carrier
    segment: Segment | None = None
    is_shut: bool = False
    groups: frozenset[Address] | None = None  # the multicast groups that it receives; None: nobody listens
    _listeners: dict[str, frozenset[Address] | None] = field(default_factory=dict)  # the groups, by protocol

    def __post_init__(self) -> None:
        """A new port is in its node and on its segment."""
        self.node.ports[self.link.name] = self
        if self.segment:
            self.segment.ports.append(self)

    @property
    def address(self) -> Address:
        return self.link.addresses[0].address

    @property
    def speed_mbps(self) -> float | None:
        """The speed at which a router with the default settings gives the link its `cost`. 0 is no speed."""
        return _REFERENCE_MBPS / self.link.cost if self.link.cost else None

    @property
    def on_link(self) -> list[Port]:
        """The ports of its segment, itself among them."""
        return self.segment.ports if self.segment else [self]

    @property
    def has_carrier(self) -> bool:
        """A cable goes dead at both ends. A switch hides its ports from each other."""
        segment = self.segment
        if segment is None or segment.is_switch or len(segment.ports) != 2:
            return not self.is_shut
        return not (segment.ports[0].is_shut or segment.ports[1].is_shut)

    @property
    def link_now(self) -> Link:
        return self.link if self.link.up == self.has_carrier else replace(self.link, up=self.has_carrier)

    def has(self, address: Address) -> bool:
        return self.link.has(address)

    def listen(self, protocol: str, groups: frozenset[Address] | None) -> None:
        """Each protocol has a socket of its own. None closes it."""
        self._listeners[protocol] = groups
        joined = [each for each in self._listeners.values() if each is not None]
        self.groups = frozenset[Address]().union(*joined) if joined else None

    def reach(self) -> list[Port]:
        """The ports that a packet from this one gets to."""
        segment = self.segment
        if segment is None or segment.is_silent or not self.has_carrier:
            return []
        ports = [port for port in segment.ports if port is not self and not port.is_shut]
        return [port for port in ports if (self, port) not in segment.blocked] if segment.blocked else ports

    def neighbor(self, address: Address) -> Port | None:
        """The port that has this address, if frames pass both ways, as ARP and BFD need."""
        for far in self.reach():
            if far.link.has(address) and self in far.reach():
                return far
        return None


@dataclass(eq=False, slots=True)
class Segment:
    ports: list[Port] = field(default_factory=list)
    impairment: Impairment | None = None  # None: the simulation's
    is_silent: bool = False  # it keeps carrier, and drops everything
    is_switch: bool = False  # even if it has only two ports
    blocked: set[tuple[Port, Port]] = field(default_factory=set)  # frames from the first to the second vanish

    def __getitem__(self, router: str) -> Port:
        return {port.node.name: port for port in self.ports}[router]
