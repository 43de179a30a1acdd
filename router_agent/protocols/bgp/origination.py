"""The routes that this router originates (RFC 4271 §9.4), and its aggregates (§9.2.2.2)."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from router_agent.core.addresses import Prefix
from router_agent.core.bgp_settings import BgpAggregate
from router_agent.core.engine import NO_METRICS
from router_agent.core.redistribution import gives_way
from router_agent.protocols.bgp.attributes import Aggregator, Attributes, Origin
from router_agent.protocols.bgp.decision import Path
from router_agent.protocols.bgp.speaker import Speaker


class Own(NamedTuple):
    path: Path
    is_borrowed: bool = False  # it stands for a route that a learned path may yet beat in the router's RIB
    discards: bool = False  # the router may have no route to it


_NETWORK = Own(Path(Attributes(), None))
_ANNOUNCED = _NETWORK._replace(discards=True)


class Origination:
    def __init__(self, speaker: Speaker) -> None:
        self._speaker = speaker
        self.redistributed: Mapping[Prefix, int] = {}  # with their tags
        self.meds = NO_METRICS
        self.connected = self._announced = self._networks = frozenset[Prefix]()
        self.aggregates: tuple[BgpAggregate, ...] = ()
        self._parts: dict[Prefix, set[Prefix]] = {}  # the chosen routes within each aggregate

    def prefixes(self) -> list[Prefix]:
        return [*self._announced, *self._networks, *self.redistributed, *self._parts]

    def configure(self) -> None:
        """A new aggregate has no parts until `note` has been told of them."""
        settings = self._speaker.settings
        self._announced, self.aggregates = frozenset(settings.announce), settings.aggregates
        self._networks = frozenset(settings.networks)
        self._parts = {each.prefix: self._parts.get(each.prefix, set()) for each in self.aggregates}

    def route(self, prefix: Prefix) -> Own | None:
        if prefix in self._announced:
            return _ANNOUNCED
        if prefix in self._networks and prefix in self.connected:
            return _NETWORK
        if self._parts.get(prefix):  # its path leaves out the ASes of its parts, and so it is atomic
            aggregator = Aggregator(self._speaker.settings.as_, self._speaker.config.router_id)
            return Own(Path(Attributes(is_atomic_aggregate=True, aggregator=aggregator), None), discards=True)
        if prefix in self.redistributed:
            path = Path(Attributes(Origin.INCOMPLETE, med=self.meds.get(prefix)), None)
            return Own(path, is_borrowed=gives_way(self.redistributed[prefix]))
        return None

    def note(self, prefix: Prefix, has_route: bool) -> Iterator[Prefix]:
        """Yields the aggregates that thereby get their first part, or lose their last."""
        for aggregate, parts in self._parts.items():
            if aggregate != prefix and aggregate.contains(prefix):
                had_parts = bool(parts)
                (parts.add if has_route else parts.discard)(prefix)
                if had_parts != bool(parts):
                    yield aggregate

    def is_suppressed(self, prefix: Prefix) -> bool:
        return any(each.summary_only and prefix in self._parts[each.prefix] for each in self.aggregates)

    def forget_parts(self) -> None:
        for parts in self._parts.values():
            parts.clear()
