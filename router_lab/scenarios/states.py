"""What faults set on nodes and links. Faults that overlap share a state, so undoing one mends no other."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple, TypeAlias

from router_lab.topology import Interface
from router_lab.topology.families import Network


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
    BGP = "bgp"  # a BgpEdits
    RESET = "reset"  # the addresses of the neighbours. Setting it is an act, and there is nothing to clear


class FaultState(NamedTuple):
    kind: Kind
    node: str
    interface: str = ""


FaultStates: TypeAlias = dict[FaultState, Any]


@dataclass(frozen=True, slots=True)
class Rule:
    """Drops frames as they arrive, so that the sender sees no error."""

    interface: str
    sender: Interface | None  # None: all
    percent: float = 100
    for_ms: int | None = None
    on_isis_leaving: bool = False  # it drops the IS-IS frames that the interface sends instead


@dataclass(frozen=True, slots=True)
class Queue:
    delay_ms: float = 0
    mbps: float | None = None


@dataclass(frozen=True, slots=True)
class BgpEdits:
    """How a router's BGP differs from its configuration."""

    announced: frozenset[Network] = frozenset()
    withdrawn: frozenset[Network] = frozenset()
    leaks: bool = False

    def __or__(self, other: BgpEdits) -> BgpEdits:
        return BgpEdits(
            self.announced | other.announced, self.withdrawn | other.withdrawn, self.leaks or other.leaks
        )


class How(StrEnum):
    """How a routing daemon is halted."""

    STOP = "stop"  # it says goodbye and removes its routes
    KILL = "kill"  # it says nothing, and its routes stay in the kernel
    FREEZE = "freeze"  # the same, but it goes on from where it was

    def after(self, earlier: How | None) -> How:
        """A daemon that is gone cannot be frozen, stopped or killed."""
        return earlier if earlier and earlier is not How.FREEZE else self
