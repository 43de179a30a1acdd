"""A router's BGP neighbours for the templates of FRR and BIRD.

The agent applies a neighbour's relationship, then its keys, and then a rule. Here all three are folded into
one list of clauses for each direction. The first clause that matches a route says all that happens to it,
and the last one matches every route. A route map and a filter can both be written straight from that.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from router_agent.core.addresses import Family
from router_agent.core.bgp_settings import BgpNeighbor, BgpRule, BgpSettings, Relationship, RuleAction
from router_agent.core.policy_values import GRACEFUL_SHUTDOWN, Community, community_text
from router_agent.protocols.bgp.policy import LOCAL_PREFS, mark
from router_lab.topology import Daemon, Node, Plan
from router_lab.topology.path_patterns import bird_mask

_LONGEST_NAME, _LONGEST_SUFFIX = 32, 24  # BIRD's symbols have at most 64 characters
_KINDS = {2: "community", 3: "large-community"}  # by how many numbers one has


def neighbors_of(plan: Plan, name: str, bgp: BgpSettings) -> Iterator[dict[str, Any]]:
    """What the templates need beyond each neighbour's own keys. Under "families" is the policy of each."""
    nodes = [view.nodes[name] for view in plan.views]
    node, sessions = nodes[0], dict.fromkeys(session for each in nodes for session in each.bgp_sessions)
    assert node.routing is not None
    for session, neighbor in zip(sessions, bgp.neighbors, strict=True):
        carried = [each for each in nodes if session in each.bgp_sessions]
        far = plan.nodes[session.remote.node].hostname
        is_parallel = sum(each.remote.node == session.remote.node for each in carried[0].bgp_sessions) > 1
        if is_parallel or len(far) > _LONGEST_NAME:
            far = f"{far[:_LONGEST_NAME]}-{re.sub('[.:]+', '-', str(neighbor.address))[-_LONGEST_SUFFIX:]}"
        interface = next((own.name for own in node.interfaces if own.link == session.link), None)
        is_restricted = neighbor.relationship in (Relationship.PEER, Relationship.PROVIDER)
        yield {
            "name": far,
            "role": session.role_of(session.remote) or ("iBGP" if session.is_internal else "eBGP"),
            "is_internal": session.is_internal,
            "is_direct": interface is not None,
            # FRR 8.4 opens no session to a link-local address, so two of them go by their interfaces.
            "frr_name": interface
            if session.is_unnumbered and plan.nodes[session.remote.node].daemon is Daemon.FRR
            else str(neighbor.address),
            "local_address": str(session.local.address),
            "bfd": bool(interface and neighbor.bfd and node.routing.has_bfd_on(interface)),
            "is_valley_free": is_restricted and not bgp.leak,
            "families": {each.family.value: _policy(bgp, neighbor, each) for each in carried},
        }


def _policy(bgp: BgpSettings, neighbor: BgpNeighbor, node: Node) -> dict[str, Any]:
    imports, exports = (list(_within(node.family, rules(bgp, neighbor))) for rules in (_imports, _exports))
    return {
        "import": list(_clauses(imports, node.daemon)),
        "export": list(_clauses(exports, node.daemon)),
        "default_clause": next(_clauses([_for_our_default(exports)], node.daemon)),
    }


def _within(family: Family, rules: Iterable[BgpRule]) -> Iterator[BgpRule]:
    """The rules that can match a route of the family, without the other's prefixes."""
    for rule in rules:
        ranges = tuple(each for each in rule.prefix if each.prefix.family is family)
        if ranges or not rule.prefix:
            yield replace(rule, prefix=ranges)


def _imports(bgp: BgpSettings, neighbor: BgpNeighbor) -> list[BgpRule]:
    usual = BgpRule(remove_communities=_marks(bgp, neighbor))
    if relationship := neighbor.relationship:
        usual = replace(
            usual, local_pref=LOCAL_PREFS[relationship], add_communities=(mark(bgp.as_, relationship),)
        )
    usual = _then(usual, BgpRule(local_pref=neighbor.local_pref))
    return [replace(rule, prepend=None) for rule in _folded(usual, neighbor.import_, neighbor.drain)]


def _exports(bgp: BgpSettings, neighbor: BgpNeighbor) -> list[BgpRule]:
    usual = BgpRule(med=neighbor.med, prepend=neighbor.prepend, remove_communities=_marks(bgp, neighbor))
    unsent: dict[str, Any] = {"prepend" if neighbor.as_ == bgp.as_ else "local_pref": None}
    return [replace(rule, **unsent) for rule in _folded(usual, neighbor.export, neighbor.drain)]


def _marks(bgp: BgpSettings, neighbor: BgpNeighbor) -> tuple[Community, ...]:
    """They neither enter nor leave the AS."""
    return tuple(mark(bgp.as_, each) for each in Relationship if neighbor.as_ != bgp.as_)


def _folded(usual: BgpRule, rules: Iterable[BgpRule], drains: bool) -> Iterator[BgpRule]:
    drain = BgpRule(local_pref=0, add_communities=(GRACEFUL_SHUTDOWN,)) if drains else BgpRule()
    for rule in (*rules, BgpRule()):
        matches = {key: getattr(rule, key) for key in ("prefix", "as_path", "community", "action")}
        changes = _then(_then(usual, rule), drain) if rule.action is RuleAction.ACCEPT else BgpRule()
        yield replace(changes, **matches)
        if not (rule.prefix or rule.as_path or rule.community):
            return


def _then(first: BgpRule, second: BgpRule) -> BgpRule:
    """The changes of one rule and then of another, as one rule."""
    kept = (each for each in first.add_communities if each not in second.remove_communities)
    added = tuple(dict.fromkeys((*kept, *second.add_communities)))
    removed = dict.fromkeys((*first.remove_communities, *second.remove_communities))
    numbers = {key: getattr(second, key) for key in ("local_pref", "med", "prepend")}
    return replace(
        first,
        **{key: value for key, value in numbers.items() if value is not None},
        add_communities=added,
        remove_communities=tuple(each for each in removed if each not in added),
    )


def _for_our_default(rules: Sequence[BgpRule]) -> BgpRule:
    """The rule for the route of `default_originate`, which has no AS path and no community."""
    return next(
        rule
        for rule in rules
        if (not rule.prefix or any(each.shortest == 0 for each in rule.prefix))
        and (not rule.as_path or rule.as_path.compiled.search(""))
        and not rule.community
    )


def _clauses(rules: Iterable[BgpRule], daemon: Daemon) -> Iterator[dict[str, Any]]:
    """A rule that names both kinds of community becomes two clauses: FRR would want both to match."""
    for rule in rules:
        pattern = rule.as_path and rule.as_path.text
        for kind, communities in _by_kind(rule.community, daemon).items() or [("", [])]:
            yield {
                "prefixes": [
                    {"prefix": str(prefix), "length": prefix.length, "shortest": shortest, "longest": longest}
                    for prefix, shortest, longest in rule.prefix
                ],
                "as_path": bird_mask(pattern) if pattern and daemon is Daemon.BIRD else pattern,
                "communities": {kind: communities} if kind else {},
                "accepts": rule.action is RuleAction.ACCEPT,
                "local_pref": rule.local_pref,
                "med": rule.med,
                "prepend": rule.prepend or 0,
                "add": _by_kind(rule.add_communities, daemon),
                "remove": _by_kind(rule.remove_communities, daemon),
            }


def _by_kind(communities: Iterable[Community], daemon: Daemon) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for each in communities:
        text = str(tuple(each)) if daemon is Daemon.BIRD else community_text(each)
        found.setdefault(_KINDS[len(each)], []).append(text)
    return found
