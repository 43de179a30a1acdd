"""What a run leaves behind. The fields' names are the keys of its JSON, except for `Run.anomalies`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any, TypeAlias

from router_lab.analysis.paths import Repair
from router_lab.topology.families import Family, label

FORMAT_VERSION = 1
TEXTBOOK = "textbook"  # in place of a protocol's name


@dataclass(frozen=True, slots=True)
class Hop:
    """One next hop."""

    interface: str
    gateway: str
    router: str


@dataclass(frozen=True, slots=True)
class BackupHop(Hop):
    """A route's backup, while it carries the packets in place of next hops that have failed."""

    backup: bool = True


@dataclass(frozen=True, slots=True)
class TunnelHop(BackupHop):
    """A backup through a tunnel. The fields of a next hop are those of the wrapped packets."""

    end: str = ""
    forced_hop: str | None = None  # the neighbour to which the end hands the packets
    ports: tuple[tuple[str, str], ...] = ()  # each node and interface that they pass, in order

    @property
    def repair(self) -> Repair:
        return Repair(self.end, self.forced_hop)


@dataclass(frozen=True, slots=True)
class Entry:
    metric: int
    next_hops: tuple[Hop, ...]  # those that the kernel uses; none: the destination is the router's own
    protocol: str | None = None  # None: the router has the destination on a link, or a static route
    as_path: str | None = None  # of a BGP route. It is empty within the AS that the route comes from

    @property
    def uses_backup(self) -> bool:
        return any(isinstance(hop, BackupHop) for hop in self.next_hops)


@dataclass(frozen=True, slots=True)
class Match(Entry):
    """The route that a router finds for an address: the one with the longest prefix that holds it."""

    prefix: str = ""
    source: str = ""  # "connected", "static", "discard", or how the protocol learned it


Tables: TypeAlias = Mapping[str, Mapping[str, Entry]]
"""By router, then by prefix."""


@dataclass(frozen=True, slots=True)
class Change:
    router: str
    destination: str
    entry: Entry | None  # None: the route is gone


class PortState(StrEnum):
    NO_CARRIER = "no carrier"
    DROPPING = "dropping"


@dataclass(frozen=True, slots=True, order=True)
class BrokenPort:
    node: str
    interface: str
    link: str
    state: PortState


@dataclass(frozen=True, slots=True, order=True)
class PortCost:
    node: str
    interface: str
    cost: int


@dataclass(frozen=True, slots=True)
class HeardVector:
    """A change in what a textbook router keeps of a neighbour."""

    router: str
    neighbor: str
    cost: int | None  # of the link; None: the neighbour is lost, and its vector with it
    distances: Mapping[str, int | None]  # by prefix, those that changed; None is infinity


@dataclass(frozen=True, slots=True)
class BgpPath:
    """One of the paths that a router has, and what the decision process made of it."""

    neighbor: str | None  # None: the router originates it
    as_path: str
    local_pref: int | None
    role: str  # "best", "multipath", "backup", "other" or "rejected"
    reason: str

    @property
    def is_best(self) -> bool:
        return self.role == "best"


@dataclass(frozen=True, slots=True)
class BgpTable:
    """A router's paths to one prefix, after they changed."""

    router: str
    destination: str
    prefix: str  # the destination, or for an address a prefix that holds it
    paths: tuple[BgpPath, ...]  # the best first


@dataclass(frozen=True, slots=True)
class Update:
    """What an UPDATE that has just arrived says of one prefix."""

    sender: str
    receiver: str
    destination: str
    prefix: str
    as_path: str | None  # None: a withdrawal


@dataclass(frozen=True, slots=True)
class Round:
    """An instant at which tables or faults changed, or at which an ordered speaker had its turn."""

    number: int
    time_s: float  # since the step began, like the two counts
    messages: int
    bytes: int
    note: str
    changes: tuple[Change, ...]
    nodes_down: tuple[str, ...]  # with no power, or no running daemon
    links_down: tuple[str, ...]  # with an end that has no carrier, or dropping frames
    ports_down: tuple[BrokenPort, ...]  # those ends
    costs: tuple[PortCost, ...]  # those that the scenario has set
    vectors: tuple[HeardVector, ...]
    updates: tuple[Update, ...]
    bgp_tables: tuple[BgpTable, ...]


@dataclass(frozen=True, slots=True)
class Candidate:
    """The shortest way that is known so far."""

    distance: int
    previous: tuple[str, ...]  # the last router before the end, on each such way


@dataclass(frozen=True, slots=True)
class DijkstraRow:
    """One more router is settled: no shorter way to it can turn up."""

    settled: str
    distance: int
    previous: tuple[str, ...]
    links: tuple[str, ...]  # from those to it
    next_hops: tuple[str, ...]
    candidates: Mapping[str, Candidate]  # the routers that are reached after this, and not yet settled


@dataclass(frozen=True, slots=True)
class DijkstraTable:
    router: str
    area: str | None  # OSPF calculates each area alone
    rows: tuple[DijkstraRow, ...]


@dataclass(frozen=True, slots=True)
class BgpFigures:
    """What BGP did about one destination in one step."""

    announcements: int
    withdrawals: int
    paths_tried: Mapping[str, tuple[str, ...]]  # by router: the AS paths that it took, but for its first


@dataclass(frozen=True, slots=True)
class Oscillation:
    prefix: str
    cycles: Mapping[str, tuple[Entry | None, ...]]  # by router: the routes that it takes in turn
    round: int  # by which they had begun to repeat


@dataclass(frozen=True, slots=True)
class RepairRecord:
    """A router sends some destinations' packets through a tunnel."""

    router: str
    end: str
    forced_hop: str | None
    destinations: tuple[str, ...]
    start_s: float
    end_s: float | None  # None: it is still in use when the step ends


@dataclass(frozen=True, slots=True)
class StepRecord:
    action: str
    rounds: tuple[Round, ...]
    converged_s: float | None  # when the last table changed; None if the step ended before they were at rest
    messages: int  # until then
    bytes: int  # of IP packets
    idle_messages_per_s: float  # afterwards
    idle_bytes_per_s: float
    wrong_routes: tuple[str, ...]  # how the last tables differ from the judge's
    tables: Tables
    dijkstra: tuple[DijkstraTable, ...]  # on the routers' maps at the step's end
    bgp: Mapping[str, BgpFigures]  # by destination
    oscillations: tuple[Oscillation, ...]
    repairs: tuple[RepairRecord, ...] = ()


class Kind(StrEnum):
    LOOP = "loop"
    BLACK_HOLE = "black hole"
    HIJACK = "hijack"


@dataclass(frozen=True, slots=True)
class Moment:
    step: int
    round: int
    time_s: float


@dataclass(frozen=True, slots=True)
class Phase:
    start: Moment
    routers: tuple[str, ...]


@dataclass(slots=True)
class Anomaly:
    kind: Kind
    destination: str
    routers: tuple[str, ...]  # all that were ever in the loop or captured, or the one that drops the packets
    start: Moment
    phases: list[Phase]  # who is in it, from when
    end: Moment | None = None
    hijacker: str | None = None  # where the captured packets end


@dataclass(frozen=True, slots=True)
class Run:
    name: str
    protocol: str  # the main one
    protocols: tuple[str, ...]
    seed: int
    routers: tuple[str, ...]
    destinations: Mapping[str, str]  # each prefix, with the name of its router or link
    steps: list[StepRecord]
    anomalies: list[Anomaly]
    notes: tuple[str, ...]  # what a reader must know to make sense of the figures
    family: Family = Family.IPV4
    families: tuple[Family, ...] = (Family.IPV4,)  # the lab's

    @property
    def title(self) -> str:
        """Its protocols, and in a lab with IPv6 its family."""
        return ", ".join(self.protocols) + f" ({label(self.family)})" * (Family.IPV6 in self.families)

    @property
    def passed(self) -> bool:
        return not any(step.wrong_routes or step.oscillations for step in self.steps)

    @property
    def is_textbook(self) -> bool:
        return self.protocol == TEXTBOOK

    @property
    def has_bgp(self) -> bool:
        return "bgp" in self.protocols

    @property
    def has_several_igps(self) -> bool:
        return len(self.protocols) - self.has_bgp > 1

    def as_json(self) -> dict[str, Any]:
        """For `pydantic_core.to_json`, which writes the dataclasses inside as objects."""
        keys = {"anomalies": "troubles"}  # as format 1 has it
        own = {keys.get(field.name, field.name): getattr(self, field.name) for field in fields(self)}
        return {"version": FORMAT_VERSION, "passed": self.passed, **own}
