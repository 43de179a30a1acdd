"""Which routes pass between us and a neighbour, and how they change on the way.

The protocol's own rules come first, then the relationship, then the neighbour's settings, and last the first
of its rules that matches. Routes share their attributes, so each result is worked out once and remembered.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache, partial
from typing import TypeVar
from weakref import proxy

from router_agent.core.addresses import Address, Family, Prefix
from router_agent.core.bgp_settings import BgpNeighbor, BgpRule, Relationship, RuleAction
from router_agent.core.policy_values import (
    GRACEFUL_SHUTDOWN,
    NO_ADVERTISE,
    NO_EXPORT,
    NO_EXPORT_SUBCONFED,
    Community,
)
from router_agent.core.redistribution import is_destination
from router_agent.protocols.bgp import as_path
from router_agent.protocols.bgp.attributes import DEFAULT_LOCAL_PREF, Attributes
from router_agent.protocols.bgp.decision import Path, Sender
from router_agent.protocols.bgp.speaker import Speaker

_REMEMBERED = 1024
LOCAL_PREFS = {Relationship.CUSTOMER: 300, Relationship.PEER: 200, Relationship.PROVIDER: 100}
_MARKS = {Relationship.CUSTOMER: 1, Relationship.PEER: 2, Relationship.PROVIDER: 3}
_NOT_TRANSITIVE = 0x40  # in the first byte of an extended community

T = TypeVar("T")


def mark(own_as: int, relationship: Relationship) -> Community:
    """The large community that tells the other routers of our AS from whom a route came."""
    return own_as, 1, _MARKS[relationship]


@cache
def _marks(own_as: int) -> frozenset[Community]:
    return frozenset(mark(own_as, each) for each in Relationship)


def _unmarked(communities: frozenset[Community], own_as: int) -> frozenset[Community]:
    """The marks neither enter nor leave the AS."""
    return communities if communities.isdisjoint(_marks(own_as)) else communities - _marks(own_as)


def _remembering(method: Callable[..., T], owner: object) -> Callable[..., T]:
    """The owner is held weakly: in a cycle it would never be freed, once a large table has been frozen."""
    return lru_cache(_REMEMBERED)(partial(method, proxy(owner)))


class _Rules:
    def __init__(self, rules: Sequence[BgpRule]) -> None:
        self._rules, self.by_prefix = rules, any(rule.prefix for rule in rules)
        self._fitting = _remembering(_Rules._find_fitting, self)

    def first_match(self, prefix: Prefix, attributes: Attributes) -> int | None:
        for index in self._fitting(attributes) if self._rules else ():
            ranges = self._rules[index].prefix
            if not ranges or any(each.holds(prefix) for each in ranges):
                return index
        return None

    def _find_fitting(self, attributes: Attributes) -> list[int]:
        path = as_path.text(attributes.as_path)
        return [
            index
            for index, rule in enumerate(self._rules)
            if (rule.as_path is None or rule.as_path.compiled.search(path))
            and (not rule.community or not attributes.communities.isdisjoint(rule.community))
        ]


def _changed_by(rule: BgpRule, attributes: Attributes) -> Attributes:
    return attributes._replace(
        local_pref=attributes.local_pref if rule.local_pref is None else rule.local_pref,
        med=attributes.med if rule.med is None else rule.med,
        communities=attributes.communities.difference(rule.remove_communities).union(rule.add_communities),
    )


class ImportPolicy:
    def __init__(self, speaker: Speaker, neighbor: BgpNeighbor, sender: Sender) -> None:
        self._speaker, self._neighbor, self._sender = speaker, neighbor, sender
        self._rules = _Rules(neighbor.import_)
        self._imported = _remembering(ImportPolicy._import, self)

    def apply(self, prefix: Prefix, attributes: Attributes) -> Path | str:
        """The route as the decision process is to see it, or why it is rejected."""
        if not is_destination(prefix):
            return "no router forwards to this prefix"
        return self._imported(attributes, self._rules.first_match(prefix, attributes))

    def accepted(
        self, prefixes: Iterable[Prefix], routes: Mapping[Prefix, Attributes]
    ) -> Iterator[Path | None]:
        """Like `apply`, for each prefix. Those of one UPDATE follow each other, and mostly fare alike."""
        last, path, by_prefix = None, None, self._rules.by_prefix
        for prefix in prefixes:
            if (attributes := routes.get(prefix)) is None or not is_destination(prefix):
                yield None
                continue
            if attributes is not last or by_prefix:
                imported = self._imported(attributes, self._rules.first_match(prefix, attributes))
                last, path = attributes, None if isinstance(imported, str) else imported
            yield path

    def _import(self, attributes: Attributes, index: int | None) -> Path | str:
        neighbor, own_as = self._neighbor, self._speaker.settings.as_
        if not self._sender.is_internal and attributes.as_path[:1] != (neighbor.as_,):  # RFC 4271 §6.3
            return "its AS path does not begin with the neighbour's AS"
        is_ours = attributes.originator_id == self._speaker.config.router_id
        if is_ours or self._speaker.cluster_id in attributes.cluster_list:  # RFC 4456 §8
            return "it was reflected back to us"
        if index is not None and neighbor.import_[index].action is RuleAction.REJECT:
            return f"import rule {index + 1} rejects it"

        by_relationship = LOCAL_PREFS[neighbor.relationship] if neighbor.relationship else None
        stated = neighbor.local_pref, by_relationship, attributes.local_pref, DEFAULT_LOCAL_PREF
        communities = attributes.communities
        if not self._sender.is_internal:
            communities = _unmarked(communities, own_as)
        if neighbor.relationship:
            communities |= {mark(own_as, neighbor.relationship)}
        local_pref = next(each for each in stated if each is not None)
        attributes = attributes._replace(local_pref=local_pref, communities=communities)
        if index is not None:
            attributes = _changed_by(neighbor.import_[index], attributes)
        if neighbor.drain or GRACEFUL_SHUTDOWN in attributes.communities:  # RFC 8326 §4
            attributes = _drained(attributes)
        return Path(attributes, self._sender)


class ExportPolicy:
    def __init__(self, speaker: Speaker, neighbor: BgpNeighbor, local: Address) -> None:
        self._speaker, self.neighbor, self._local = speaker, neighbor, local
        self._own_as = speaker.settings.as_
        self._is_internal = neighbor.as_ == self._own_as
        self._rules = _Rules(neighbor.export)
        self._exported = _remembering(ExportPolicy._export, self)

    def apply(self, prefix: Prefix, path: Path) -> Attributes | None:
        """The attributes to send, or None if the neighbour is not to have the route."""
        if path.sender and path.sender.address == self.neighbor.address:
            return None
        return self._exported(path, self._rules.first_match(prefix, path.attributes))

    def _export(self, path: Path, index: int | None) -> Attributes | None:
        neighbor = self.neighbor
        rule = BgpRule() if index is None else neighbor.export[index]
        if NO_ADVERTISE in path.attributes.communities or rule.action is RuleAction.REJECT:
            return None
        prepend = neighbor.prepend if rule.prepend is None else rule.prepend
        attributes = self._for_our_as(path) if self._is_internal else self._for_another_as(path, prepend)
        if attributes is None:
            return None
        if neighbor.med is not None:
            attributes = attributes._replace(med=neighbor.med)
        attributes = _changed_by(rule, attributes)
        if neighbor.drain or self._speaker.is_draining:
            attributes = _drained(attributes)
        return attributes if self._is_internal else attributes._replace(local_pref=None)

    def _for_our_as(self, path: Path) -> Attributes | None:
        attributes, sender = path
        if sender is None:
            return attributes._replace(next_hop=self._local, local_pref=DEFAULT_LOCAL_PREF)
        if self._is_useless(attributes.next_hop):
            attributes = attributes._replace(next_hop=self._local)
        if not sender.is_internal:
            return attributes._replace(next_hop=self._local) if self.neighbor.next_hop_self else attributes
        if not (sender.is_client or self.neighbor.client):  # RFC 4456 §6
            return None
        return attributes._replace(
            originator_id=attributes.originator_id or sender.router_id,
            cluster_list=(self._speaker.cluster_id, *attributes.cluster_list),
        )

    def _is_useless(self, next_hop: Address) -> bool:
        """A link-local address means nothing on another link, and an IPv4 session has no IPv6 next hops."""
        is_ipv6_for_ipv4 = next_hop.family is Family.IPV6 and self._local.family is Family.IPV4
        return next_hop.is_link_local or self._local.is_link_local or is_ipv6_for_ipv4

    def _for_another_as(self, path: Path, prepend: int) -> Attributes | None:
        attributes, own_as = path.attributes, self._own_as
        if not attributes.communities.isdisjoint((NO_EXPORT, NO_EXPORT_SUBCONFED)):
            return None
        # Valley-free: peers and providers get only our own routes and our customers'.
        is_paid_for = not attributes.as_path or mark(own_as, Relationship.CUSTOMER) in attributes.communities
        is_restricted = self.neighbor.relationship in (Relationship.PEER, Relationship.PROVIDER)
        if is_restricted and not is_paid_for and not self._speaker.settings.leak:
            return None
        extended = tuple(each for each in attributes.extended_communities if not each[0] & _NOT_TRANSITIVE)
        return attributes._replace(
            as_path=(own_as,) * (1 + prepend) + attributes.as_path,
            next_hop=self._local,
            med=None if attributes.as_path else attributes.med,  # another AS's goes no further (§5.1.4)
            communities=_unmarked(attributes.communities, own_as),
            extended_communities=extended,
            originator_id=None,
            cluster_list=(),
        )


def _drained(attributes: Attributes) -> Attributes:
    return attributes._replace(local_pref=0, communities=attributes.communities | {GRACEFUL_SHUTDOWN})
