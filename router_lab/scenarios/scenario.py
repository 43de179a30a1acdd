"""A scenario: flows to watch, and steps that each change which faults there are."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from router_lab.scenarios.faults import Fault
from router_lab.topology import Node, Plan
from router_lab.topology.families import Address, Family, label

RATE = 1000  # packets a second in each flow
SETTLE_MS = 500
# The probe shares its CPU with the routers, so the defaults have a ceiling.
MOST_DEFAULT_FLOWS = 120  # in each family
MOST_DEFAULT_PACKETS = 12_000  # a second, in all flows together
TRANSFER_MBPS = 100  # with no cap, a transfer would take the CPU from the routers' hellos
EMULATED_SLOWER = 10


class Figure(StrEnum):
    """What `expect` can put a limit on."""

    OUTAGE_MS = "outage_ms"
    LONGEST_GAP_MS = "longest_gap_ms"
    LOST = "lost"
    DUPLICATED = "duplicated"
    REORDERED = "reordered"
    LOOPED = "looped"
    DELAY_MS = "delay_ms"
    LONGEST_STALL_MS = "longest_stall_ms"
    RESETS = "resets"
    MIN_MBPS_BEFORE = "min_mbps_before"
    MIN_MBPS_DURING = "min_mbps_during"
    MIN_MBPS_AFTER = "min_mbps_after"
    CONVERGED_MS = "converged_ms"  # this and those below are of the step; the others, of each flow
    UNREACHABLE = "unreachable"
    LEAKED = "leaked"

    @property
    def is_lower_limit(self) -> bool:
        return self.startswith("min_")

    @property
    def protocol(self) -> Transport | None:
        """That of the flows that have this figure, unless all have it."""
        if self in (Figure.LOST, Figure.CONVERGED_MS, Figure.UNREACHABLE, Figure.LEAKED):
            return None
        is_of_transfers = self.is_lower_limit or self in (Figure.LONGEST_STALL_MS, Figure.RESETS)
        return Transport.TCP if is_of_transfers else Transport.UDP


class Transport(StrEnum):
    UDP = "udp"  # numbered packets
    TCP = "tcp"  # a transfer


@dataclass(frozen=True, slots=True)
class Flow:
    source: str
    target: str
    protocol: Transport = Transport.UDP
    mbps: float | None = None  # a transfer's cap
    family: Family = Family.IPV4
    names_family: bool = field(default=False, compare=False)  # as it must in a lab that has two

    def __str__(self) -> str:
        notes = [label(self.family)] * self.names_family + ["TCP"] * self.is_transfer
        return f"{self.source} → {self.target}" + (f" ({', '.join(notes)})" if notes else "")

    def in_families(self, plan: Plan, families: Iterable[Family] = ()) -> list[Flow]:
        """The same flow in each of these families, by default in each of the lab's."""
        is_dual = len(plan.families) > 1
        return [replace(self, family=each, names_family=is_dual) for each in families or plan.families]

    def addresses(self, plan: Plan) -> tuple[Address, Address]:
        """Of its source and its target."""
        nodes = plan.in_family(self.family).nodes
        return nodes[self.source].address, nodes[self.target].address

    @property
    def is_transfer(self) -> bool:
        return self.protocol is Transport.TCP

    @property
    def reversed(self) -> Flow:
        return Flow(self.target, self.source, family=self.family, names_family=self.names_family)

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
    is_predicted: bool = False  # what it measures must agree with what `analyze` predicts

    @property
    def active(self) -> tuple[Fault, ...]:
        """The faults that the step leaves behind."""
        return self.changes[-1].active

    @property
    def faults(self) -> list[Fault]:
        """Those that there are at any time in the step."""
        return [fault for change in self.changes for fault in change.active]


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
    demands: Mapping[Flow, float] = field(default_factory=dict)  # Mbit/s, sent after each predicted step

    @property
    def first_steps(self) -> dict[Fault, Step]:
        """Each of its faults, with the first step that has it."""
        found: dict[Fault, Step] = {}
        for step in self.steps:
            for fault in step.faults:
                found.setdefault(fault, step)
        return found


def nodes_of(flows: Iterable[Flow]) -> set[str]:
    return {name for flow in flows for name in (flow.source, flow.target)}


def default_flows(plan: Plan) -> tuple[Flow, ...]:
    """Between all clients, or all routers where the clients give none. None that `must_not_reach` forbids.

    Each pair has a flow in each family.
    """
    for nodes in (plan.clients, plan.routers, list(plan.nodes.values())):
        pairs = _even_sample(nodes) if len(nodes) > 1 else ()
        if flows := allowed_flows(plan, (flow for pair in pairs for flow in pair.in_families(plan))):
            return flows
    return ()


def allowed_flows(plan: Plan, flows: Iterable[Flow]) -> tuple[Flow, ...]:
    """A rule that names a port forbids only that port."""
    forbidden = {
        view.family: {
            (rule.source, rule.target) for rule in view.reachability if not rule.must and not rule.port
        }
        for view in plan.views
    }
    return tuple(
        flow
        for flow in flows
        if forbidden[flow.family].isdisjoint(
            {(flow.source, flow.target), (flow.source, flow.addresses(plan)[1])}
        )
    )


def _even_sample(nodes: Sequence[Node]) -> tuple[Flow, ...]:
    """Every pair, unless there are too many."""
    names = [node.name for node in nodes]
    if len(names) > MOST_DEFAULT_FLOWS:
        names = [names[index * len(names) // MOST_DEFAULT_FLOWS] for index in range(MOST_DEFAULT_FLOWS)]
    each = min(len(names) - 1, MOST_DEFAULT_FLOWS // len(names))
    strides = [(turn + 1) * len(names) // (each + 1) for turn in range(each)]
    pairs = sorted(
        (index, (index + stride) % len(names)) for index in range(len(names)) for stride in strides
    )
    return tuple(Flow(names[source], names[target]) for source, target in pairs)


def default_mbps(plan: Plan) -> float:
    return TRANSFER_MBPS / EMULATED_SLOWER if plan.emulated else TRANSFER_MBPS


def default_rate(flows: int, plan: Plan) -> int:
    rate = min(RATE, MOST_DEFAULT_PACKETS // max(1, flows))
    return max(1, rate // EMULATED_SLOWER) if plan.emulated else rate
