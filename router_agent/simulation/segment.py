"""A cable or a switch, and the interfaces that are plugged into it."""

from __future__ import annotations

from dataclasses import dataclass, field
from random import Random
from typing import TYPE_CHECKING

from router_agent.core.addresses import Address
from router_agent.core.engine import Link

if TYPE_CHECKING:
    from router_agent.simulation.node import Node


@dataclass(frozen=True, slots=True)
class Impairment:
    """What a segment does to packets. Chances are from 0 to 1, times are seconds."""

    loss: float = 0
    duplication: float = 0
    jitter: float = 0  # each packet takes up to this much longer, which reorders them
    latency: float = 0.0001

    def delays(self, random: Random) -> list[float]:
        """When each copy of a packet arrives. There may be none, one or two."""
        if not (self.loss or self.duplication or self.jitter):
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
    groups: frozenset[Address] | None = None  # None: the engine is not listening

    @property
    def address(self) -> Address:
        return self.link.addresses[0].address

    @property
    def has_carrier(self) -> bool:
        """A cable goes dead at both ends. A switch hides its ports from each other."""
        is_cable = self.segment is not None and len(self.segment.ports) == 2 and not self.segment.is_switch
        return not any(port.is_shut for port in (self.segment.ports if self.segment and is_cable else [self]))

    def has(self, address: Address) -> bool:
        return self.link.has(address)


@dataclass(eq=False, slots=True)
class Segment:
    ports: list[Port] = field(default_factory=list)
    impairment: Impairment | None = None  # None: the simulation's
    is_silent: bool = False  # it keeps carrier, and drops everything
    is_switch: bool = False  # even if it has only two ports

    def __getitem__(self, router: str) -> Port:
        return {port.node.name: port for port in self.ports}[router]

    def reach(self, sender: Port) -> list[Port]:
        """The ports that a packet from this one gets to."""
        if self.is_silent or not sender.has_carrier:
            return []
        return [port for port in self.ports if port is not sender and not port.is_shut]
