"""The route that is chosen for each prefix (RFC 4271 §3.2), and what the router's RIB is told of it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from router_agent.core.addresses import Prefix
from router_agent.core.bounded import Backlog
from router_agent.core.engine import DISCARD, EBGP, IBGP, NextHop, Route, RouteChanges
from router_agent.core.redistribution import LEFT_EVERY_PROTOCOL
from router_agent.protocols.bgp.attributes import Origin
from router_agent.protocols.bgp.decision import Candidate, Path, decide
from router_agent.protocols.bgp.next_hops import NextHops
from router_agent.protocols.bgp.origination import Origination, Own
from router_agent.protocols.bgp.speaker import Speaker


class Offers(Protocol):
    """An Adj-RIB-In."""

    def accepted(self, prefixes: Iterable[Prefix]) -> Iterator[Path | None]:
        """For each prefix, the route after policy, if there is one."""


class _Forwarding(NamedTuple):
    """A `Route` without its prefix."""

    metric: int
    source: str
    next_hops: tuple[NextHop, ...]
    backup: NextHop | None
    tag: int


_DISCARD = _Forwarding(0, DISCARD, (), None, 0)


class Choice(NamedTuple):
    """Prefixes that have the same paths share one."""

    path: Path  # to advertise
    forwarding: _Forwarding | None


class LocRib:
    def __init__(self, speaker: Speaker) -> None:
        self._speaker = speaker
        self.chosen: dict[Prefix, Choice] = {}
        self.families = tuple(sorted(speaker.config.families))
        self.next_hops = NextHops()
        self.origination = Origination(speaker)
        self.backlog = Backlog()  # of changes that no one neighbour caused
        self.is_settled = True  # no prefix waits for a decision
        self.tap: Callable[[Collection[Prefix]], None] | None = None  # is shown the prefixes just decided

    def advertised(self, prefix: Prefix) -> Path | None:
        choice = self.chosen.get(prefix)
        if choice is None or (self.origination.aggregates and self.origination.is_suppressed(prefix)):
            return None
        return choice.path

    def candidates(self, paths: Iterable[Path]) -> list[Candidate]:
        ways = ((path, self.next_hops.way_to(path.attributes.next_hop)) for path in paths)
        return [Candidate(attributes, sender, way) for (attributes, sender), way in ways if way and sender]

    def decide(self, prefixes: Collection[Prefix], neighbors: Sequence[Offers]) -> list[Prefix]:
        """Choose again, and tell the router. Returns the prefixes whose advertised path changed."""
        chosen, origination = self.chosen, self.origination
        choices: dict[tuple[Any, ...], Choice | None] = {}
        last, choice = None, None
        changed, updated, withdrawn = [], [], []
        learned = (each.accepted(prefixes) for each in neighbors)
        rows = zip(map(origination.route, prefixes), *learned, strict=True)
        for prefix, offered in zip(prefixes, rows, strict=True):
            if offered != last:  # comparing is cheaper than a look-up
                last, choice = offered, choices.get(offered)
                if choice is None:
                    choice = choices[offered] = self._choose(*offered)
            if origination.aggregates:
                self.backlog.add(origination.note(prefix, choice is not None))
            path_before, forwarding_before = chosen.get(prefix) or (None, None)
            path, forwarding = choice or (None, None)
            if choice:
                chosen[prefix] = choice
            else:
                chosen.pop(prefix, None)
            if path != path_before or origination.aggregates:
                changed.append(prefix)
            if forwarding and forwarding != forwarding_before:
                updated.append(tuple.__new__(Route, (prefix, *forwarding)))  # the constructor is slower
            elif forwarding_before and not forwarding:
                withdrawn.append(prefix)
        if updated or withdrawn:
            self._speaker.emit(RouteChanges(updated, withdrawn))
        if self.tap:
            self.tap(prefixes)
        return changed

    def _choose(self, own: Own | None, *paths: Path | None) -> Choice | None:
        """Our own route beats every learned one."""
        candidates = [] if own and not own.is_borrowed else self.candidates(filter(None, paths))
        if not candidates:
            return Choice(own.path, _DISCARD if own.discards else None) if own else None
        (attributes, sender, _), in_use, backup = decide(candidates, self._speaker.settings.multipath)
        # BGP has no tag. What a router of our AS redistributed may have come from any of our protocols.
        is_redistributed = not attributes.as_path and attributes.origin is Origin.INCOMPLETE
        forwarding = _Forwarding(
            attributes.med or 0,
            IBGP if sender.is_internal else EBGP,
            tuple(sorted([each.way.hop for each in in_use])),
            backup.way.hop if backup else None,
            LEFT_EVERY_PROTOCOL if is_redistributed else 0,
        )
        return Choice(own.path if own else Path(attributes, sender), forwarding)

    def clear(self) -> list[Prefix]:
        """Forget every choice. Returns the prefixes that the router has routes to."""
        routed = [prefix for prefix, choice in self.chosen.items() if choice.forwarding]
        forgotten, self.chosen = self.chosen, {}
        self.origination.forget_parts()
        if self.tap:
            self.tap(forgotten)
        return routed
