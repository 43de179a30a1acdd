"""What each protocol has to show, in forms that all of them share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from router_agent.core.addresses import Address
from router_agent.core.engine import NextHop, Route, RoutingEngine
from router_agent.core.router import Router
from router_agent.protocols.refusals import RefusedError

_MOST_LISTED = 4

E = TypeVar("E", bound=RoutingEngine)


class Adjacency(NamedTuple):
    area: str | None
    start: str
    end: str
    cost: int | None


class TreeNode(NamedTuple):
    """A vertex of the shortest-path tree."""

    area: str | None
    id: str
    name: str
    kind: str  # "router", "network", "destination"
    cost: int  # from this router
    parents: tuple[str, ...]  # their ids; several where paths cost the same


class Step(NamedTuple):
    to: str
    cost: int


class Path(NamedTuple):
    """The cheapest path to a destination that begins with one next hop."""

    next_hop: NextHop
    steps: tuple[Step, ...]

    @property
    def cost(self) -> int:
        return sum(step.cost for step in self.steps)


class Unacknowledged(NamedTuple):
    name: str | None
    ip_address: Address
    interface: str
    record: str
    retry_in_ms: int


class Summary(NamedTuple):
    """A packet, in a few words."""

    type: str
    details: str
    # Of a packet that is sent again and again, whether or not anything changed: what it says, by subject.
    claims: tuple[tuple[str, object], ...] = ()


def abridged(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


class View(ABC, Generic[E]):
    limits = ""  # a sentence on what the protocol cannot know

    def __init__(self, router: Router, engine: E) -> None:
        self.router, self.engine = router, engine

    @abstractmethod
    def adjacencies(self) -> Iterable[Adjacency]: ...

    @abstractmethod
    def tree(self) -> Iterable[TreeNode]:
        """Parents come before their children."""

    @abstractmethod
    def paths(self, route: Route) -> Iterable[Path]: ...

    @abstractmethod
    def describe_packet(self, payload: bytes) -> Summary:
        """Raises `RefusedError` if the bytes cannot be decoded."""

    def preference(self, route: Route) -> str:
        """Why the protocol chose a route, where that is not for its cost."""
        return ""

    def backup_avoids_next_router(self, route: Route) -> bool | None:
        """None if the protocol cannot tell."""
        return None

    def summary(self, payload: bytes) -> Summary:
        try:
            return self.describe_packet(payload)
        except RefusedError as error:
            return Summary("malformed", str(error))

    def records(self) -> tuple[int, Iterable[object]]:
        """The size of the database, and its rows."""
        rows = self.engine.database()
        return len(rows), rows

    def unacknowledged(self, now: float) -> Iterable[Unacknowledged] | None:
        """None: the protocol has no acknowledgments."""
        return None
