"""What a set of faults comes to on the nodes. Faults that overlap share marks, so none undoes another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple, TypeAlias, assert_never

from router_lab.scenarios import Cost, Cut, Delay, Drop, Fault, Halt, Limit, Lose, PowerOff, Reboot, Shut
from router_lab.scenarios.faults import halts_of
from router_lab.topology import Interface, Plan


class Kind(StrEnum):
    """These words are stored in the journal."""

    POWER = "power"
    BOOT = "boot"
    PLUG = "plug"
    SHUT = "shut"
    FILTER = "filter"  # its value is a tuple of Rule
    QUEUE = "queue"  # a Queue
    COSTS = "costs"  # costs by interface name
    DAEMON = "daemon"  # a How


INSIDE = frozenset({Kind.SHUT, Kind.FILTER, Kind.QUEUE, Kind.COSTS, Kind.DAEMON})
"""Made over SSH, and gone when the node boots."""


class FaultState(NamedTuple):
    kind: Kind
    node: str
    interface: str = ""


Marks: TypeAlias = dict[FaultState, Any]
UNKNOWN = object()
"""The value of a mark that may or may not have been made."""


@dataclass(frozen=True, slots=True)
class Rule:
    """Drops frames as they arrive, so that the sender sees no error."""

    interface: str
    sender: Interface | None  # None: all
    percent: float = 100
    for_ms: int | None = None


@dataclass(frozen=True, slots=True)
class Queue:
    delay_ms: float = 0
    mbps: float | None = None


def marks_of(plan: Plan, faults: Sequence[Fault]) -> Marks:
    marks: Marks = {}
    halts = halts_of(faults)
    for fault in faults:
        match fault:
            case Shut() | Cut():
                kind = Kind.SHUT if isinstance(fault, Shut) else Kind.PLUG
                marks |= {FaultState(kind, end.node, end.name): True for end in fault.ends}
            case Drop() | Lose():
                for node, rule in _rules(plan, fault):
                    marks[FaultState(Kind.FILTER, node)] = (
                        *marks.get(FaultState(Kind.FILTER, node), ()),
                        rule,
                    )
            case Delay() | Limit():
                for end in fault.ends:
                    mark = FaultState(Kind.QUEUE, end.node, end.name)
                    marks[mark] = _queue(marks.get(mark, Queue()), fault)
            case Cost():
                for end in fault.ends:
                    marks.setdefault(FaultState(Kind.COSTS, end.node), {})[end.name] = fault.cost
            case Halt():
                marks[FaultState(Kind.DAEMON, fault.node)] = halts[fault.node]
            case PowerOff():
                marks[FaultState(Kind.POWER, fault.node)] = True
            case Reboot():
                marks[FaultState(Kind.BOOT, fault.node)] = True
            case _:
                assert_never(fault)
    return marks


def _queue(queue: Queue, fault: Delay | Limit) -> Queue:
    if isinstance(fault, Delay):
        return replace(queue, delay_ms=queue.delay_ms + fault.ms)
    return replace(queue, mbps=min(queue.mbps or fault.mbps, fault.mbps))


def _rules(plan: Plan, fault: Drop | Lose) -> Iterator[tuple[str, Rule]]:
    percent, for_ms = (100, fault.for_ms) if isinstance(fault, Drop) else (fault.percent, None)
    for receiver in sorted({receiver for _, receiver in fault.paths}, key=str):
        others = [end for end in plan.links[receiver.link].ends if end != receiver]
        senders = [end for end in others if (end, receiver) in fault.paths]
        for sender in [None] if senders == others else senders:
            yield receiver.node, Rule(receiver.name, sender, percent, for_ms)
