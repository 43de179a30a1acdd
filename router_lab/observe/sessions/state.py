"""What a routing daemon says of its sessions and timers, in one form for every daemon and protocol."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Session:
    """Of a protocol that names its peer: BGP or BFD."""

    protocol: str
    peer: str  # an address, or the interface of an unnumbered session
    is_up: bool
    state: str  # in the daemon's words, with its last error


class Heard(NamedTuple):
    """A neighbour on a circuit."""

    id: str
    state: str  # as RFC 2328 spells it, or under IS-IS "Up"


@dataclass(frozen=True, slots=True)
class Circuit:
    """An interface on which a protocol looks for neighbours: OSPF or IS-IS. A passive one is none."""

    protocol: str
    interface: str
    heard: frozenset[Heard]
    settings: str  # those on which neighbours must agree
    is_electing: bool = False  # OSPF's state Waiting

    @property
    def neighbors(self) -> int:
        """Those that are up."""
        return sum(each.state in ("Full", "2-Way", "Up") for each in self.heard)

    @property
    def under_way(self) -> str | None:
        """The state of an election or an adjacency that is not finished (RFC 2328 §9.1, §10.1)."""
        states = (each.state for each in self.heard if each.state in ("ExStart", "Exchange", "Loading"))
        return "Waiting" if self.is_electing else min(states, default=None)


@dataclass(frozen=True, slots=True)
class Timers:
    """The longest of each kind, in seconds."""

    hold_down: float = 0  # for which a daemon may keep news back: a throttle, or the time between updates
    silence: float = 0  # that a session may take to go down, or to come up again
    expiry: float = 0  # for which a protocol without sessions keeps the routes of a silent neighbour

    @classmethod
    def longest(cls, timers: Iterable[Timers]) -> Timers:
        return cls(*map(max, zip(*map(astuple, timers), strict=True)))


@dataclass(frozen=True, slots=True)
class DaemonState:
    sessions: tuple[Session, ...] = ()
    circuits: tuple[Circuit, ...] = ()
    timers: Timers = Timers()

    @classmethod
    def of(cls, parts: Iterable[DaemonState]) -> DaemonState:
        parts = list(parts)
        return cls(
            tuple(session for part in parts for session in part.sessions),
            tuple(circuit for part in parts for circuit in part.circuits),
            Timers.longest(part.timers for part in parts),
        )
