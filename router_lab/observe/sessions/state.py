"""What a routing daemon says of its sessions and timers, in one form for every daemon and protocol."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple, dataclass

OSPF_UP = ("Full", "2-Way")
OSPF_UNDER_WAY = ("ExStart", "Exchange", "Loading")


@dataclass(frozen=True, slots=True)
class Session:
    """Of a protocol that names its peer: BGP or BFD."""

    protocol: str
    peer: str  # an address, or the interface of an unnumbered session
    is_up: bool
    state: str  # in the daemon's words, with its last error


@dataclass(frozen=True, slots=True)
class Circuit:
    """An interface on which a protocol looks for neighbours: OSPF or IS-IS. A passive one is none."""

    protocol: str
    interface: str
    neighbors: int  # those that are up
    under_way: str = ""  # the state of an adjacency or an election that is not finished
    settings: str = ""  # those on which neighbours must agree

    @classmethod
    def of_ospf(cls, protocol: str, interface: str, state: str, theirs: list[str], settings: str) -> Circuit:
        """`state` is the interface's, and `theirs` are the neighbours' (RFC 2328 §9.1, §10.1)."""
        under_way = [each for each in (state, *theirs) if each in ("Waiting", *OSPF_UNDER_WAY)]
        return cls(protocol, interface, sum(each in OSPF_UP for each in theirs), "".join(under_way[:1]), settings)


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
