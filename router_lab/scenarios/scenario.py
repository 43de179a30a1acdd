"""A scenario: flows to watch, and steps that each change which faults there are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from router_lab.scenarios.faults import Fault
from router_lab.topology import Plan

RATE = 1000  # packets a second in each flow
SETTLE_MS = 500
# The probe shares its CPU with the routers, so the defaults have a ceiling.
MOST_DEFAULT_FLOWS = 120
MOST_DEFAULT_PACKETS = 12_000  # a second, in all flows together
EMULATED_SLOWER = 10


class Figure(StrEnum):
    """What `expect` can put an upper limit on."""

    OUTAGE_MS = "outage_ms"
    LONGEST_GAP_MS = "longest_gap_ms"
    LOST = "lost"
    DUPLICATED = "duplicated"
    REORDERED = "reordered"
    LOOPED = "looped"
    DELAY_MS = "delay_ms"
    CONVERGED_MS = "converged_ms"  # this and the next are of the step; the others, of each flow
    UNREACHABLE = "unreachable"


class Transport(StrEnum):
    UDP = "udp"  # numbered packets
    TCP = "tcp"  # a transfer


@dataclass(frozen=True, slots=True)
class Flow:
    source: str
    target: str
    protocol: Transport = Transport.UDP
    mbps: float | None = None  # a transfer's cap

    def __str__(self) -> str:
        return f"{self.source} → {self.target}" + (" (TCP)" if self.is_transfer else "")

    @property
    def is_transfer(self) -> bool:
        return self.protocol is Transport.TCP

    @property
    def directions(self) -> tuple[tuple[str, str], ...]:
        """From which node to which its packets must get. A transfer needs a way back."""
        there = (self.source, self.target)
        return (there, (self.target, self.source)) if self.is_transfer else (there,)


@dataclass(frozen=True, slots=True)
class Change:
    after_ms: int  # since the step's previous change was made
    active: tuple[Fault, ...]  # every fault that there is from then on, the oldest first


@dataclass(frozen=True, slots=True)
class Step:
    action: str  # in words
    changes: tuple[Change, ...]  # at least one, though it may change nothing
    watch_ms: int = 0  # the least time that it is measured for
    expect: Mapping[Figure, float] = field(default_factory=dict)
    origin: str = ""  # its file and line

    @property
    def active(self) -> tuple[Fault, ...]:
        """The faults that the step leaves behind."""
        return self.changes[-1].active


@dataclass(frozen=True, slots=True)
class Scenario:
    name: str
    flows: tuple[Flow, ...]
    steps: tuple[Step, ...]
    description: str = ""
    rate: int | None = None  # None: as `default_rate` says
    settle_ms: int = SETTLE_MS  # routes that are right and have not changed for so long have converged
    strict: bool = False  # a step fails if it cuts a flow off and does not expect that
    warnings: tuple[str, ...] = ()  # of what its file says to no effect


def default_flows(plan: Plan) -> tuple[Flow, ...]:
    """Between all clients, or all routers where there are no two. Of too many pairs, an even sample."""
    nodes = next((g for g in (plan.clients, plan.routers) if len(g) > 1), list(plan.nodes.values()))
    names = [node.name for node in nodes]
    if len(names) > MOST_DEFAULT_FLOWS:
        names = [names[index * len(names) // MOST_DEFAULT_FLOWS] for index in range(MOST_DEFAULT_FLOWS)]
    each = min(len(names) - 1, MOST_DEFAULT_FLOWS // len(names))
    strides = [(turn + 1) * len(names) // (each + 1) for turn in range(each)]
    pairs = sorted(
        (index, (index + stride) % len(names)) for index in range(len(names)) for stride in strides
    )
    return tuple(Flow(names[source], names[target]) for source, target in pairs)


def default_rate(flows: int, plan: Plan) -> int:
    rate = min(RATE, MOST_DEFAULT_PACKETS // max(1, flows))
    return max(1, rate // EMULATED_SLOWER) if plan.emulated else rate
