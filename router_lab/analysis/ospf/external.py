"""Paths to the outside (§16.4), also from and through not-so-stubby areas (RFC 3101)."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from router_lab.analysis.ospf.internal import InternalPaths
from router_lab.analysis.ospf.paths import (
    EXTERNAL_1,
    EXTERNAL_2,
    INTRA,
    LAST_RESORT,
    Path,
    PathTable,
    best_paths,
)
from router_lab.analysis.paths import longest_match
from router_lab.analysis.routes import DISCARD, Hop, Tag
from router_lab.topology.families import Address, Network


class _Offer(NamedTuple):
    """An external-LSA, or an NSSA-LSA."""

    prefix: Network
    metric_type: int
    metric: int
    forwarding: Address | None = None
    tag: Tag = frozenset()
    nssa: int | None = None  # the area that it stays in
    is_translatable: bool = False  # the P-bit


class ExternalPaths:
    def __init__(self, internal: InternalPaths) -> None:
        self._internal, self._speakers = internal, internal.speakers
        self._own, self._translated = cache(self._find_own), cache(self._find_translated)
        self._inner_default = cache(self._find_inner_default)

    def of(self, name: str) -> PathTable:
        paths = ((offer.prefix, path) for offer, path in self._paths(name, with_borders=True))
        return best_paths(paths, self._speakers[name].merges_areas)

    def forwarded_across_areas(self, name: str) -> set[Network]:
        """The prefixes that are offered with a forwarding address in another area."""
        ways = ((offer, self._path_to(name, offer)) for offer, _ in self._heard(name, with_borders=True))
        return {offer.prefix for offer, way in ways if way and way.source != INTRA}

    def _paths(self, name: str, *, with_borders: bool) -> Iterator[tuple[_Offer, Path]]:
        """`with_borders` adds what the NSSAs' border routers make of the others' offers."""
        for offer, to_boundary in self._heard(name, with_borders=with_borders):
            if way := self._path_to(name, offer) if offer.forwarding else to_boundary:
                source, added, outweighing = EXTERNAL_2, 0, offer.metric
                if offer.metric_type == 1:
                    source, added, outweighing = EXTERNAL_1, offer.metric, 0
                exits = [(router, cost + added) for router, cost in way.exits]
                outranked = outweighing, not way.is_preferred
                yield offer, Path(source, way.cost + added, way.hops, way.area, exits, outranked, offer.tag)

    def _heard(self, name: str, *, with_borders: bool) -> Iterator[tuple[_Offer, Path]]:
        """Each offer of a router that `name` reaches, with the path to that router."""
        internal, speaker = self._internal, self._speakers[name]
        for boundary, path in internal.of(name).items():
            if isinstance(boundary, str) and boundary != name:
                translated = self._translated(boundary) if with_borders else ()
                yield from ((offer, path) for offer in (*self._own(boundary, None), *translated))
        for area in speaker.nssas:
            for other, (distance, hops) in internal.areas[area].reach(name).items():
                offers = self._own(other, area) if other != name else []
                if other != name and with_borders and (default := self._inner_default(other, area)):
                    offers = [*(each for each in offers if each.prefix != default.prefix), default]
                path = Path(INTRA, distance, hops, area, ((other, 0),))
                yield from ((offer, path) for offer in offers if self._may_follow(name, offer))

    def _may_follow(self, name: str, offer: _Offer) -> bool:
        """A default route that stays in its NSSA is not for the border routers (RFC 3101 §2.5, step 3)."""
        if offer.prefix.prefixlen or offer.is_translatable or not self._speakers[name].is_border:
            return True
        return self._internal.is_cut_off(name) and offer.metric < LAST_RESORT

    def _find_own(self, name: str, nssa: int | None) -> list[_Offer]:
        """What a router redistributes, as it tells one of its NSSAs or else the rest of the AS."""
        speaker = self._speakers[name]
        kind, metric = speaker.external_type, speaker.external_metric
        if nssa is not None and not speaker.redistributes_into_nssas:
            return []
        in_nssa = None if nssa is None else speaker.forwarding_address_in(nssa)
        return [
            _Offer(prefix, kind, metric, address, speaker.tags.get(prefix, Tag()), nssa, bool(in_nssa))
            for prefix, next_hop in speaker.externals.items()
            for address in [next_hop if nssa is None else in_nssa and (next_hop or in_nssa)]
        ]

    def _best_offers(self, name: str) -> dict[Network, _Offer]:
        """Of equal ones it takes one that can be translated, and of those the first router's."""
        speakers = self._speakers.values()
        owners = {
            each.forwarding_address_in(area): each.router_id for each in speakers for area in each.nssas
        }

        def rank(found: tuple[_Offer, Path]) -> tuple[object, ...]:
            offer, path = found
            return path.kind, path.cost, not offer.is_translatable, owners.get(offer.forwarding, 0)

        worst_first = sorted(self._paths(name, with_borders=False), key=rank, reverse=True)
        return {offer.prefix: offer for offer, _ in worst_first}

    def _find_inner_default(self, border: str, area: int) -> _Offer | None:
        """RFC 3101 §2.7. A border router whose own default route leads into the area offers none."""
        speaker, default = self._speakers[border], self._internal.default
        if not speaker.is_border or speaker.summarizes_default(area):
            return None
        if (own := self._best_offers(border).get(default)) and own.is_translatable and own.nssa == area:
            return None
        cost, forwarding = self._internal.default_cost(border, area), speaker.default_forwarding_address(area)
        return _Offer(default, 2, cost, forwarding, nssa=area)

    def _find_translated(self, border: str) -> list[_Offer]:
        """RFC 3101 §3. Of the border routers that reach each other on both sides, the highest id does it."""
        speaker, inside = self._speakers[border], self._internal.of(border)
        areas = {
            area
            for area in (speaker.nssas if speaker.is_border else ())
            if all(
                other not in inside or self._speakers[other].router_id < speaker.router_id
                for other, _, _ in self._internal.borders(border, area)
            )
        }
        return [
            offer._replace(nssa=None, is_translatable=False)
            for prefix, offer in (self._best_offers(border).items() if areas else ())
            if offer.is_translatable and offer.nssa in areas
            if prefix not in inside and prefix not in speaker.externals
        ]

    def _path_to(self, name: str, offer: _Offer) -> Path | None:
        """To a forwarding address. On a subnet of the router's own, that address is the next hop.

        An NSSA-LSA's must stay in its area, and no other may enter such an area (RFC 3101 §2.5, step 3).
        """
        speaker, address = self._speakers[name], offer.forwarding
        path = longest_match(self._internal.of(name), address) if address else None
        if path is None or path.source == DISCARD or address in speaker.addresses:
            return None
        if offer.nssa is None and path.area in speaker.nssas:
            return None
        if offer.nssa is not None and (path.area != offer.nssa or path.source != INTRA):
            return None
        if all(hop.gateway for hop in path.hops):
            return path
        return path._replace(
            hops=frozenset(Hop(h.interface, h.gateway or address) for h in path.hops), exits=()
        )
