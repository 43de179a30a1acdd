"""Routing policy as a lab says it: a list of rules, of which the first that matches a route decides.

Other tools chain their filters, and let one refer to another. `branch` flattens that into one list.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Family
from router_agent.core.policy_values import Community, PrefixRange

MOST_RULES = 250  # of the agent's 256, which leaves room for those that the importer adds
MOST_PREFIXES = 1024  # in one rule
MOST_COMMUNITIES = 64
MOST_PREPENDS = 32


def every_prefix(family: Family) -> PrefixRange:
    return PrefixRange(family.default_route, 0, family.bits)


_EVERY_PREFIX = frozenset(map(every_prefix, Family))  # a list of rules is for one family, until `for_both`


class Inexpressible(Exception):
    """No list of rules says it. The text names it."""


class Match(NamedTuple):
    """A route must fit all three. What is not stated fits every route."""

    prefixes: tuple[PrefixRange, ...] = ()
    as_path: str | None = None
    community: Community | None = None

    def includes(self, other: Match) -> bool:
        """True only if every route that fits `other` fits this."""
        return (
            self.as_path in (None, other.as_path)
            and self.community in (None, other.community)
            and (
                not self.prefixes
                or not _EVERY_PREFIX.isdisjoint(self.prefixes)
                or (bool(other.prefixes) and all(map(self._holds, other.prefixes)))
            )
        )

    def _holds(self, other: PrefixRange) -> bool:
        return any(_overlap(own, other) == other for own in self.prefixes)


class Action(NamedTuple):
    accepts: bool = True
    local_pref: int | None = None
    med: int | None = None
    prepend: int | None = None
    add_communities: tuple[Community, ...] = ()
    remove_communities: tuple[Community, ...] = ()
    replaces: frozenset[int] = frozenset()  # the sizes of the communities that go: 2, or 3 for large ones


class Rule(NamedTuple):
    match: Match
    action: Action


Rules: TypeAlias = tuple[Rule, ...]
"""The last one matches every route."""

ACCEPT, REJECT = Action(), Action(accepts=False)
ACCEPT_ALL: Rules = (Rule(Match(), ACCEPT),)
REJECT_ALL: Rules = (Rule(Match(), REJECT),)


def branch(condition: Sequence[Rule], yes: Rules, no: Rules) -> Rules:
    """`yes` for the routes that `condition` accepts, and `no` for those that it rejects or does not match."""
    if len(condition) > MOST_PREFIXES:
        raise Inexpressible(f"a list of over {MOST_PREFIXES:,} entries")
    *tests, last = simplified([*condition, *REJECT_ALL])
    first = simplified(
        Rule(match, rule.action)
        for test in tests
        for rule in (yes if test.action.accepts else no)
        if (match := _both(test.match, rule.match))
    )
    rest = (rule for rule in (yes if last.action.accepts else no) if not _is_shadowed(rule, first))
    return simplified([*first, *rest], may_shadow=False)


def _is_shadowed(rule: Rule, earlier: Iterable[Rule]) -> bool:
    return any(each.match.includes(rule.match) for each in earlier)


def simplified(rules: Iterable[Rule], most: int = MOST_RULES, may_shadow: bool = True) -> Rules:
    """Without the rules that decide nothing, and with neighbouring ones joined."""
    kept: list[Rule] = []
    for rule in rules:
        if may_shadow and _is_shadowed(rule, kept):
            continue
        while kept and kept[-1].action == rule.action and rule.match.includes(kept[-1].match):
            kept.pop()
        if kept and (joined := _joined(kept[-1], rule)):
            kept[-1] = joined
        else:
            kept.append(rule)
        if len(kept) > most:
            raise Inexpressible(f"a policy of over {most} rules")
    return tuple(kept)


def for_both(ipv4: Rules, ipv6: Rules) -> Rules:
    """One list that treats each family's routes as its own list does."""
    if ipv4 == ipv6:
        return ipv4
    if len(ipv4) + len(ipv6) > MOST_RULES:
        raise Inexpressible(f"a policy of over {MOST_RULES} rules")
    each = (
        Rule(match._replace(prefixes=match.prefixes or (every_prefix(family),)), action)
        for family, rules in ((Family.IPV4, ipv4), (Family.IPV6, ipv6))
        for match, action in rules
    )
    return (*each, *ACCEPT_ALL)


def may_reject(rules: Rules) -> bool:
    return any(not rule.action.accepts for rule in rules)


def _joined(first: Rule, second: Rule) -> Rule | None:
    prefixes = first.match.prefixes + second.match.prefixes
    one, other = (rule.match._replace(prefixes=()) for rule in (first, second))
    fits = first.action == second.action and one == other and len(prefixes) <= MOST_PREFIXES
    return Rule(first.match._replace(prefixes=prefixes), first.action) if fits else None


def _both(one: Match, other: Match) -> Match | None:
    """None if no route fits both."""
    prefixes = dict.fromkeys(one.prefixes or other.prefixes)
    if one.prefixes and other.prefixes:
        pairs = product(one.prefixes, other.prefixes)
        if not (prefixes := dict.fromkeys(filter(None, (_overlap(*pair) for pair in pairs)))):
            return None
    if len(prefixes) > MOST_PREFIXES:
        raise Inexpressible(f"a rule of over {MOST_PREFIXES:,} prefixes")
    if len({one.as_path, other.as_path} - {None}) > 1 or len({one.community, other.community} - {None}) > 1:
        raise Inexpressible("a policy in which a route must match two AS paths or two communities at once")
    return Match(
        tuple(prefixes) if _EVERY_PREFIX.isdisjoint(prefixes) else (),
        one.as_path or other.as_path,
        one.community or other.community,
    )


def _overlap(one: PrefixRange, other: PrefixRange) -> PrefixRange | None:
    wide, narrow = (one, other) if one.prefix.length <= other.prefix.length else (other, one)
    shortest, longest = max(one.shortest, other.shortest), min(one.longest, other.longest)
    if shortest <= longest and wide.prefix.contains(narrow.prefix):
        return PrefixRange(narrow.prefix, shortest, longest)
    return None
