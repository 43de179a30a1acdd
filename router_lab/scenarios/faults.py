"""Each thing that can be broken, and what it means for routing."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import permutations
from typing import TypeAlias

from router_agent.core.settings import NetworkType, RoutingProtocol
from router_lab.analysis import FailureState
from router_lab.topology import Interface, Plan

Ends: TypeAlias = frozenset[Interface]
Paths: TypeAlias = frozenset[tuple[Interface, Interface]]
"""The ways across links that frames take: each from a sending end to a receiving one."""


@dataclass(frozen=True, slots=True)
class Shut:
    """Interfaces are set down, as by an administrator."""

    ends: Ends


@dataclass(frozen=True, slots=True)
class Cut:
    """Plugs are pulled."""

    ends: Ends


@dataclass(frozen=True, slots=True)
class Drop:
    """Frames vanish, and carrier stays."""

    paths: Paths
    for_ms: int | None = None  # known beforehand, the end can be left to the kernel's clock


@dataclass(frozen=True, slots=True)
class Lose:
    paths: Paths
    percent: float


@dataclass(frozen=True, slots=True)
class Delay:
    ends: Ends  # what these send
    ms: float


@dataclass(frozen=True, slots=True)
class Limit:
    ends: Ends  # what these send
    mbps: float


@dataclass(frozen=True, slots=True)
class Cost:
    ends: Ends
    cost: int


class How(StrEnum):
    STOP = "stop"  # it says goodbye and removes its routes
    KILL = "kill"  # it says nothing, and its routes stay in the kernel
    FREEZE = "freeze"  # the same, but it goes on from where it was


@dataclass(frozen=True, slots=True)
class Halt:
    """The routing daemon does not run."""

    node: str
    how: How


@dataclass(frozen=True, slots=True)
class PowerOff:
    node: str


@dataclass(frozen=True, slots=True)
class Reboot:
    """The node shuts down in order. Undoing this is waiting until it is back."""

    node: str


Fault: TypeAlias = Shut | Cut | Drop | Lose | Delay | Limit | Cost | Halt | PowerOff | Reboot


def paths_between(senders: Iterable[Interface], receivers: Sequence[Interface]) -> Paths:
    return frozenset((sender, receiver) for sender in senders for receiver in receivers if sender != receiver)


def one_way(blocked: Paths) -> Paths:
    """The blocked ways whose way back is open."""
    return frozenset((one, other) for one, other in blocked if (other, one) not in blocked)


def halts_of(faults: Iterable[Fault]) -> dict[str, How]:
    """How each node's daemon is halted. One that is gone cannot be frozen, stopped or killed."""
    halts: dict[str, How] = {}
    for fault in faults:
        if isinstance(fault, Halt) and halts.get(fault.node, How.FREEZE) is How.FREEZE:
            halts[fault.node] = fault.how
    return halts


def ends_of(fault: Fault) -> Ends:
    """The interfaces that a fault is on. A fault of a whole node has none."""
    match fault:
        case Drop() | Lose():
            return frozenset(end for path in fault.paths for end in path)
        case Halt() | PowerOff() | Reboot():
            return frozenset()
    return fault.ends


def failure_state_of(faults: Iterable[Fault]) -> FailureState:
    """What the judge must know. Of two costs for one interface, the later holds."""
    return functools.reduce(operator.or_, map(_damage, faults), FailureState())


def _damage(fault: Fault) -> FailureState:
    match fault:
        case Shut() | Cut():
            return FailureState(down=fault.ends)
        case Drop():
            return FailureState(blocked=fault.paths)
        case Cost():
            return FailureState(costs=dict.fromkeys(fault.ends, fault.cost))
        case Halt():
            return FailureState(silent=frozenset({fault.node}))
        case PowerOff() | Reboot():
            return FailureState(off=frozenset({fault.node}))
        case Lose() | Delay() | Limit():
            return FailureState()


def is_predictable(plan: Plan, faults: Sequence[Fault]) -> bool:
    """Whether the routes follow from the faults alone.

    On a poor link they depend on which hellos get through. On a broadcast link where two routers hear a third
    but not each other, they depend on which one was elected. Only OSPF checks that a link works both ways.
    """
    if any(isinstance(fault, Lose | Delay | Limit) for fault in faults):
        return False
    blocked = failure_state_of(faults).blocked
    if plan.protocol != RoutingProtocol.OSPF and one_way(blocked):
        return False
    apart = blocked | {(other, one) for one, other in blocked}
    for link in {end.link for end, _ in blocked}:
        members = [
            end
            for end in plan.links[link].ends
            if (settings := plan.nodes[end.node].settings_of(end.name))
            and settings.network is NetworkType.BROADCAST
            and not settings.passive
        ]
        for one, middle, other in permutations(members, 3):
            if (one, other) in apart and apart.isdisjoint({(one, middle), (middle, other)}):
                return False
    return True
