"""Paths to what lies outside the AS (§16.4).

Ten thousand external prefixes are mostly offered by the same routers on the same terms. Such prefixes make
a group, whose path is worked out once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias, TypeGuard

from router_agent.core.addresses import Address, AreaId, Prefix, RouterId
from router_agent.core.engine import NextHop
from router_agent.core.redistribution import joint_tag
from router_agent.protocols.ospf.constants import LAST_RESORT, LS_INFINITY
from router_agent.protocols.ospf.lsa import External, Terms
from router_agent.protocols.ospf.paths import InternalPaths, Path, PathType

Offer: TypeAlias = tuple[RouterId, Terms]
"""A boundary router, and the terms on which it offers a prefix."""


class NssaTerms(NamedTuple):
    """`Terms` that hold within one not-so-stubby area."""

    metric_type: int
    metric: int
    forwarding: Address
    tag: int
    area: AreaId
    propagates: bool
    is_for_inner_routers: bool  # a default route that border routers must not follow (RFC 3101 §2.5)


class Forwarding(NamedTuple):
    """A route without its prefix."""

    metric: int
    source: str
    next_hops: tuple[NextHop, ...]
    backup: NextHop | None = None
    tag: int = 0


@dataclass(eq=False, slots=True)
class Group:
    offers: tuple[Offer, ...]
    prefixes: set[Prefix] = field(default_factory=set)
    path: Path | None = None
    forwarding: Forwarding | None = None
    terms: Terms | None = None  # of the best offer


class Externals:
    def __init__(self) -> None:
        self.groups: dict[tuple[Offer, ...], Group] = {}
        self.group_of: dict[Prefix, Group] = {}
        self.changed: set[Prefix] = set()  # since the routing table last took them
        self.new_groups: list[Group] = []

    def learn(self, router: RouterId, old: External | None, new: External | None) -> None:
        """One of a router's offers gives way to another."""
        if old:
            offers = list(self._leave_group(old[0]))
            offers.remove((router, old[1]))
            self._join_group(old[0], tuple(offers))
        if new:
            prefix, offer = new[0], (router, new[1])
            others = self._leave_group(prefix) if prefix in self.group_of else ()
            self._join_group(prefix, tuple(sorted((*others, offer))) if others else (offer,))

    def _leave_group(self, prefix: Prefix) -> tuple[Offer, ...]:
        group = self.group_of.pop(prefix)
        group.prefixes.remove(prefix)
        if not group.prefixes:
            del self.groups[group.offers]
        return group.offers

    def _join_group(self, prefix: Prefix, offers: tuple[Offer, ...]) -> None:
        self.changed.add(prefix)
        if not offers:
            return
        group = self.groups.get(offers)
        if group is None:
            group = self.groups[offers] = Group(offers)
            self.new_groups.append(group)
        group.prefixes.add(prefix)
        self.group_of[prefix] = group


def external_path(
    offers: tuple[Offer, ...], internal: InternalPaths, is_ours: Callable[[Address], bool]
) -> tuple[int, Path, int, Terms] | None:
    """The best offers' metric, path, tag and terms. A type 2 path costs its part inside the AS."""
    candidates = []
    for router, terms in offers:
        path = _path_to_boundary(router, terms, internal)  # step 3
        if path is not None and terms.forwarding:
            path = None if is_ours(terms.forwarding) else _path_to_forwarding(terms, internal)
        if path is not None and terms.metric != LS_INFINITY:
            added, outweighing = (terms.metric, 0) if terms.metric_type == 1 else (0, terms.metric)
            rank = (terms.metric_type, outweighing, path.preference)  # step 6
            candidates.append((rank, path.cost + added, added, path, terms))
    if not candidates:
        return None

    best_rank, cost, _, best, terms = min(
        candidates, key=lambda each: (*each[:2], not is_translatable(each[4]))
    )
    tag = joint_tag(candidate[4].tag for candidate in candidates if candidate[:2] == (best_rank, cost))
    equals = [candidate[1:4] for candidate in candidates if candidate[0] == best_rank]
    next_hops = {hop for total, _, path in equals if total == cost for hop in path.next_hops}
    exits = [(v, c + added) for _, added, path in equals if path.area == best.area for v, c in path.exits]
    source, metric = (PathType.EXTERNAL_1, cost) if best_rank[0] == 1 else (PathType.EXTERNAL_2, best_rank[1])
    return (
        metric,
        Path(source, cost, tuple(sorted(next_hops)), best.area, exits if best.exits else ()),
        tag,
        terms,
    )


def is_translatable(terms: Terms | None) -> TypeGuard[NssaTerms]:
    """RFC 3101 §3.2"""
    return isinstance(terms, NssaTerms) and terms.propagates and bool(terms.forwarding)


def _path_to_boundary(router: RouterId, terms: Terms, internal: InternalPaths) -> Path | None:
    if not isinstance(terms, NssaTerms):
        return internal.boundaries.get(router)
    is_cut_off = internal.is_cut_off and terms.metric < LAST_RESORT
    if terms.is_for_inner_routers and internal.is_border and not is_cut_off:
        return None
    return internal.nssa_boundaries.get((terms.area, router))


def _path_to_forwarding(terms: Terms, internal: InternalPaths) -> Path | None:
    """An NSSA-LSA's must stay in its area, and no other may enter such an area (RFC 3101 §2.5, step 3).

    A forwarding address on a subnet of ours is itself the next hop.
    """
    path = internal.longest_match(terms.forwarding)
    if path is None or path.source is PathType.DISCARD:
        return None
    if isinstance(terms, NssaTerms):
        if path.area not in (terms.area, None) or path.source is PathType.INTER_AREA:
            return None
    elif path.area in internal.nssas:
        return None
    if path.source is PathType.CONNECTED:
        return path._replace(next_hops=(NextHop(path.next_hops[0].interface, terms.forwarding),))
    return path
