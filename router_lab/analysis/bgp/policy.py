"""A path, and how it changes on its way over one session: first the export policy, then the import policy."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from router_agent.core.bgp_settings import BgpRule, Relationship, RuleAction
from router_lab.analysis.bgp.sessions import Peering
from router_lab.topology.families import Address

_Community: TypeAlias = tuple[int, ...]
Ranges: TypeAlias = Container[object]
"""All that policy asks of a prefix: which of the rules' ranges hold it."""

_GRACEFUL_SHUTDOWN, _NO_ADVERTISE = (65535, 0), (65535, 65282)  # RFC 8326, RFC 1997
_NO_EXPORT = (65535, 65281), (65535, 65283)  # without confederations the second means the same
_LOCAL_PREFS = {Relationship.CUSTOMER: 300, Relationship.PEER: 200, Relationship.PROVIDER: 100}
_MARKS = {Relationship.CUSTOMER: 1, Relationship.PEER: 2, Relationship.PROVIDER: 3}
_USUAL_LOCAL_PREF = 100
_ACCEPT = BgpRule()


class Path(NamedTuple):
    as_path: tuple[int, ...] = ()
    is_incomplete: bool = False  # its origin: it was redistributed
    local_pref: int = _USUAL_LOCAL_PREF
    med: int | None = None
    communities: frozenset[_Community] = frozenset()
    next_hop: Address | None = None
    originator: int | None = None
    clusters: tuple[int, ...] = ()
    learned: Peering | None = None  # None: the router originates it

    @property
    def neighbor_as(self) -> tuple[int, ...]:
        return self.as_path[:1]


@dataclass(frozen=True, slots=True)
class Policy:
    """One router's."""

    asn: int
    router_id: int
    cluster_id: int
    leaks: bool

    def exported(self, path: Path, to: Peering, ranges: Ranges) -> Path | None:
        """`to` is a direction that leaves this router."""
        neighbor = to.exporting
        if _NO_ADVERTISE in path.communities or (path.learned and path.learned.importing is neighbor):
            return None
        if (rule := _first_match(neighbor.export, path, ranges)).action is RuleAction.REJECT:
            return None
        prepend = neighbor.prepend if rule.prepend is None else rule.prepend
        sent = self._within_the_as(path, to) if to.is_internal else self._to_another_as(path, to, prepend)
        if sent and neighbor.med is not None:
            sent = sent._replace(med=neighbor.med)
        sent = sent and _changed(sent, rule)
        return _drained(sent) if sent and neighbor.drain else sent

    def imported(self, path: Path, over: Peering, ranges: Ranges) -> Path | None:
        neighbor = over.importing
        if path.originator == self.router_id or self.cluster_id in path.clusters:  # RFC 4456 §8
            return None
        if (rule := _first_match(neighbor.import_, path, ranges)).action is RuleAction.REJECT:
            return None
        local_pref, communities = path.local_pref, path.communities
        if not over.is_internal:
            local_pref, communities = _USUAL_LOCAL_PREF, self._unmarked(communities)
        if relationship := neighbor.relationship:
            local_pref = _LOCAL_PREFS[relationship]
            communities |= {self._mark(relationship)}
        if neighbor.local_pref is not None:
            local_pref = neighbor.local_pref
        path = _changed(path._replace(local_pref=local_pref, communities=communities, learned=over), rule)
        return _drained(path) if neighbor.drain or _GRACEFUL_SHUTDOWN in path.communities else path

    def _within_the_as(self, path: Path, to: Peering) -> Path | None:
        source = path.learned
        if source and (source.session.is_unnumbered or to.session.is_unnumbered):
            # A link-local address means nothing on another link.
            path = path._replace(next_hop=to.session.remote.address)
        if source and source.is_internal:
            if not (source.importing.client or to.exporting.client):  # RFC 4456 §6
                return None
            originator = path.originator or source.sender_id
            return path._replace(originator=originator, clusters=(self.cluster_id, *path.clusters))
        if source and not to.exporting.next_hop_self:
            return path
        return path._replace(next_hop=to.session.remote.address)

    def _to_another_as(self, path: Path, to: Peering, prepend: int) -> Path | None:
        is_transit = path.as_path and self._mark(Relationship.CUSTOMER) not in path.communities
        pays = to.exporting.relationship in (None, Relationship.CUSTOMER)
        if (is_transit and not pays and not self.leaks) or not path.communities.isdisjoint(_NO_EXPORT):
            return None
        return Path(
            as_path=(self.asn,) * (1 + prepend) + path.as_path,
            is_incomplete=path.is_incomplete,
            med=None if path.as_path else path.med,  # RFC 4271 §5.1.4
            communities=self._unmarked(path.communities),
            next_hop=to.session.remote.address,
        )

    def _mark(self, relationship: Relationship) -> _Community:
        return self.asn, 1, _MARKS[relationship]

    def _unmarked(self, communities: frozenset[_Community]) -> frozenset[_Community]:
        return communities and communities.difference(map(self._mark, _MARKS))


def _first_match(rules: Iterable[BgpRule], path: Path, ranges: Ranges) -> BgpRule:
    for rule in rules:
        if (
            (not rule.prefix or any(each in ranges for each in rule.prefix))
            and (not rule.community or not path.communities.isdisjoint(rule.community))
            and (not rule.as_path or _is_found(rule.as_path.text, path.as_path))
        ):
            return rule
    return _ACCEPT


def _is_found(pattern: str, as_path: tuple[int, ...]) -> bool:
    return bool(re.search(pattern.replace("_", "(?:^| |$)"), " ".join(map(str, as_path))))


def _changed(path: Path, rule: BgpRule) -> Path:
    if rule is _ACCEPT:
        return path
    return path._replace(
        local_pref=path.local_pref if rule.local_pref is None else rule.local_pref,
        med=path.med if rule.med is None else rule.med,
        communities=(path.communities - set(rule.remove_communities)) | set(rule.add_communities),
    )


def _drained(path: Path) -> Path:
    return path._replace(local_pref=0, communities=path.communities | {_GRACEFUL_SHUTDOWN})
