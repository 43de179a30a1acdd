"""FRR's route maps and its lists of prefixes, AS paths and communities, as rules.

Each of them rejects a route that none of its entries matches, and so does one that is not defined.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from router_agent.core import policy_values
from router_agent.core.policy_values import Community, PrefixRange
from router_agent.core.values import BadValue
from router_lab.importers import policy
from router_lab.importers.addresses import in_family, prefix_of
from router_lab.importers.linux.frr_text import Statement
from router_lab.importers.policy import ACCEPT, REJECT, Action, Inexpressible, Match, Rule, Rules
from router_lab.topology.families import Family

# What a neighbour's filter of each kind refers to. A route must pass all of them.
FILTERS = {"filter-list": "as-path", "prefix-list": "prefix-list", "distribute-list": "access-list"}
_SAME_IN_POSIX_AND_PYTHON = re.compile(r"(?!.*(\(\?|[*+?}][*+?]|\[[^]]*[_[]))[0-9_^$.*+?()|\[\] ,{}-]+")
_COMMUNITY_SIZES = {"community": 2, "large-community": 3}
_STEP = 5  # between the entries that have no number

Words = Sequence[str]


class Policies:
    """Those of one router, for the routes of one family. A definition is read only if a neighbour uses it."""

    def __init__(self, statements: Iterable[Statement], asn: int, family: Family) -> None:
        self._asn, self._family = asn, family
        self._lists: dict[tuple[str, str], dict[int, Words]] = defaultdict(dict)
        self._maps: dict[str, dict[int, tuple[bool, list[Words]]]] = defaultdict(dict)
        self._highest: dict[tuple[str, str], int] = defaultdict(int)
        self._expanded: set[str] = set()
        self._known: dict[frozenset[tuple[str, str]], Rules] = {}
        for statement in statements:
            self._define(statement)

    def _define(self, statement: Statement) -> None:
        match statement.block, statement.words:
            case (), ("ip" | "ipv6", "prefix-list" | "access-list" as kind, name, *rest):
                if statement.family is self._family:
                    self._add_entry(kind, name, rest)
            case (), ("access-list" as kind, name, *rest) if self._family is Family.IPV4:
                self._add_entry(kind, name, rest)
            case (), ("bgp", "as-path" as kind, "access-list", name, *rest):
                self._add_entry(kind, name, rest)
            case (), ("bgp", "community-list" | "large-community-list" as kind, name, *rest) if rest:
                style, name, rest = (
                    (name, rest[0], rest[1:]) if name in ("standard", "expanded") else ("", name, rest)
                )
                if style == "expanded" or (not style and name.isdecimal() and len(name.lstrip("0")) > 2):
                    self._expanded.add(name)
                self._add_entry(kind.removesuffix("-list"), name, rest)
            case ("route-map", name, "permit" | "deny" as verdict, number), words if _is_number(number):
                _, lines = self._maps[name].get(int(number), (True, []))
                self._maps[name][int(number)] = verdict == "permit", lines
                if words[0] not in ("route-map", "description", "exit"):
                    lines.append(words)

    def _add_entry(self, kind: str, name: str, words: Words) -> None:
        number = (self._highest[kind, name] // _STEP + 1) * _STEP
        if words[1:] and words[0] == "seq" and _is_number(words[1]):
            number, words = int(words[1]), words[2:]
        if words and words[0] not in ("description", "remark"):
            self._lists[kind, name][number] = words
            self._highest[kind, name] = max(number, self._highest[kind, name])

    def rules(self, filters: Mapping[str, str]) -> Rules:
        """`filters` has the name of the route map, and of each kind of list. Raises Inexpressible."""
        if (key := frozenset(filters.items())) not in self._known:
            rules = self._route_map(filters["route-map"]) if "route-map" in filters else policy.ACCEPT_ALL
            for word in (word for word in FILTERS if word in filters):
                rules = policy.branch(self._list(FILTERS[word], filters[word]), rules, policy.REJECT_ALL)
            self._known[key] = rules
        return self._known[key]

    def _route_map(self, name: str) -> Rules:
        """It is built from its last entry, since a route that does not match an entry goes on to the next."""
        if len(self._maps[name]) > policy.MOST_RULES:
            raise Inexpressible(f"a policy of over {policy.MOST_RULES} rules")
        rest = policy.REJECT_ALL
        for _, (permits, lines) in sorted(self._maps[name].items(), reverse=True):
            action, conditions = ACCEPT, {}
            for words in lines:
                try:
                    if words[0] == "match":
                        kind, listed = _list_of_match(words)
                        is_of_the_other = words[1] == ("ipv6" if self._family is Family.IPV4 else "ip")
                        conditions[words[1], kind] = [] if is_of_the_other else self._list(kind, listed)
                    else:
                        action = self._changed(action, words)
                except (ValueError, BadValue):
                    raise Inexpressible(f'a route map with "{" ".join(words[:3])}"') from None
            matched: Rules = (Rule(Match(), action if permits else REJECT),)
            for condition in conditions.values():
                matched = policy.branch(condition, matched, rest)
            rest = matched
        return rest

    def _changed(self, action: Action, words: Words) -> Action:
        match words:
            case "set", "local-preference", value if _is_number(value):
                return action._replace(local_pref=int(value))
            case "set", "ipv6", "next-hop", "prefer-global":  # the same router by another address
                return action
            case "set", "metric", value if _is_number(value):
                return action._replace(med=int(value))
            case "set", "as-path", "prepend", *path if (
                set(path) == {str(self._asn)} and not path[policy.MOST_PREPENDS :]
            ):
                return action._replace(prepend=len(path))
            case "set", "community" | "large-community" as kind, *values if (
                len(values) <= policy.MOST_COMMUNITIES // 2
            ):
                size = _COMMUNITY_SIZES[kind]
                others = [each for each in action.add_communities if len(each) != size]
                added = [_community(value) for value in values if value not in ("additive", "none")]
                return action._replace(
                    add_communities=(*others, *added),
                    replaces=action.replaces - {size} if "additive" in values else action.replaces | {size},
                )
        raise ValueError(words)

    def _list(self, kind: str, name: str) -> list[Rule]:
        try:
            if kind in _COMMUNITY_SIZES and name in self._expanded:
                raise ValueError(name)
            return [
                Rule(_match(kind, rest, self._family), {"permit": ACCEPT, "deny": REJECT}[verdict])
                for _, (verdict, *rest) in sorted(self._lists[kind, name].items())
            ]
        except (ValueError, KeyError, BadValue):
            raise Inexpressible(f'a policy with the {kind.removesuffix("-list")} list "{name}"') from None


def _is_number(word: str) -> bool:
    return bool(re.fullmatch("[0-9]{1,10}", word)) and int(word) <= 0xFFFFFFFF


def _list_of_match(words: Words) -> tuple[str, str]:
    match words[1:]:
        case "ip" | "ipv6", "address", "prefix-list", name:
            return "prefix-list", name
        case "ip" | "ipv6", "address", name:
            return "access-list", name
        case "as-path" | "community" | "large-community" as kind, name:
            return kind, name
    raise ValueError(words)


def _match(kind: str, words: Words, family: Family) -> Match:
    match kind, words:
        case "prefix-list" | "access-list", ["any"]:
            return Match()
        case "prefix-list", [prefix, *bounds]:
            return Match((_range(prefix, dict(zip(bounds[::2], bounds[1::2], strict=True)), family),))
        case "access-list", [prefix] if "/" in prefix:
            return Match((_range(prefix, {"le": str(family.bits)}, family),))
        case "access-list", [prefix, "exact-match"]:
            return Match((_range(prefix, {}, family),))
        case "as-path", [".*"]:
            return Match()
        case "as-path", _ if _SAME_IN_POSIX_AND_PYTHON.fullmatch(" ".join(words)):
            return Match(as_path=policy_values.PATH_PATTERN.read(" ".join(words)).text)
        case "community" | "large-community", [community]:  # of several, a route must have all
            return Match(community=_community(community))
    raise ValueError(words)


def _range(prefix: str, bounds: Mapping[str, str], family: Family) -> PrefixRange:
    stated = "".join(f" {word} {length}" for word, length in sorted(bounds.items()))
    return policy_values.PREFIX_RANGE.read(f"{in_family(family, prefix_of(prefix, strict=False))}{stated}")


def _community(word: str) -> Community:
    return policy_values.COMMUNITY.read(word)
