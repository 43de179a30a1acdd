"""Paths to what lies outside the AS (§16.4).

Ten thousand external prefixes are mostly offered by the same routers on the same terms. Such prefixes make
a group, whose path is worked out once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Address, Prefix, RouterId
from router_agent.core.engine import NextHop
from router_agent.core.redistribution import joint_tag
from router_agent.protocols.ospf.constants import LS_INFINITY
from router_agent.protocols.ospf.lsa import ExternalBody, Lsa, prefix_of
from router_agent.protocols.ospf.paths import InternalPaths, Path, PathType

Offer: TypeAlias = tuple[RouterId, ExternalBody]
"""A boundary router, and the terms on which it offers a prefix."""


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


class Externals:
    def __init__(self) -> None:
        self.groups: dict[tuple[Offer, ...], Group] = {}
        self.group_of: dict[Prefix, Group] = {}
        self.changed: set[Prefix] = set()  # since the routing table last took them
        self.new_groups: list[Group] = []

    def learn(self, old: Lsa | None, new: Lsa) -> Prefix | None:
        """Take up an external-LSA. Returns the prefix that it offers now, if any."""
        if old and isinstance(old.body, ExternalBody) and (prefix := prefix_of(old.key[1], old.body.mask)):
            offers = list(self._leave_group(prefix))
            offers.remove((old.key[2], old.body))
            self._join_group(prefix, tuple(offers))
        if new.flushed or not isinstance(new.body, ExternalBody):
            return None
        if prefix := prefix_of(new.key[1], new.body.mask):
            offer = (new.key[2], new.body)
            others = self._leave_group(prefix) if prefix in self.group_of else ()
            self._join_group(prefix, tuple(sorted((*others, offer))) if others else (offer,))
        return prefix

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
) -> tuple[int, Path, int] | None:
    """The best offers' metric, the path to them and their tag. A type 2 path costs its part inside the AS."""
    candidates = []
    for router, terms in offers:
        path = internal.boundaries.get(router)  # step 3
        if path is not None and terms.forwarding:
            path = None if is_ours(terms.forwarding) else _path_to(terms.forwarding, internal)
        if path is not None and terms.metric != LS_INFINITY:
            added, outweighing = (terms.metric, 0) if terms.metric_type == 1 else (0, terms.metric)
            rank = (terms.metric_type, outweighing, path.preference)  # step 6
            candidates.append((rank, path.cost + added, added, path, terms.tag))
    if not candidates:
        return None

    best_rank, cost, _, best, _ = min(candidates, key=lambda candidate: candidate[:2])
    tag = joint_tag(candidate[4] for candidate in candidates if candidate[:2] == (best_rank, cost))
    equals = [candidate[1:4] for candidate in candidates if candidate[0] == best_rank]
    next_hops = {hop for total, _, path in equals if total == cost for hop in path.next_hops}
    exits = [(v, c + added) for _, added, path in equals if path.area == best.area for v, c in path.exits]
    source, metric = (PathType.EXTERNAL_1, cost) if best_rank[0] == 1 else (PathType.EXTERNAL_2, best_rank[1])
    return metric, Path(source, cost, tuple(sorted(next_hops)), best.area, exits if best.exits else ()), tag


def _path_to(forwarding: Address, internal: InternalPaths) -> Path | None:
    """A forwarding address on a subnet of ours is itself the next hop."""
    path = internal.longest_match(forwarding)
    if path is not None and path.source is PathType.CONNECTED:
        return path._replace(next_hops=(NextHop(path.next_hops[0].interface, forwarding),))
    return path
