"""The agent's BGP settings that FRR 8.4 or BIRD 2.0 cannot follow. `daemon_limits` has the others."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from router_agent.config import Problem
from router_agent.config.problems import KeyPath, shorten
from router_agent.core.bgp_settings import BgpRule, BgpSettings
from router_lab.topology.path_patterns import bird_mask, is_for_frr
from router_lab.topology.plan import Daemon

_ANY_COMMUNITY_IN_FRR = 0, 0


def unsupported_in_bgp(bgp: BgpSettings, daemon: Daemon) -> Iterator[Problem]:
    """Each message continues a sentence that begins like '"R1" runs frr, '."""
    for index, neighbor in enumerate(bgp.neighbors):
        for direction, rules in (("import", neighbor.import_), ("export", neighbor.export)):
            for number, rule in enumerate(rules):
                yield from _unsupported_in_rule(rule, daemon, ("bgp", "neighbors", index, direction, number))
    for index, aggregate in enumerate(bgp.aggregates if daemon is Daemon.BIRD else ()):
        if aggregate.summary_only:
            advice = "Announce the prefix, and reject its parts in an export rule"
            yield Problem(("bgp", "aggregates", index), f"which has no summary_only. {advice}")


def _unsupported_in_rule(rule: BgpRule, daemon: Daemon, place: KeyPath) -> Iterator[Problem]:
    pattern = rule.as_path.text if rule.as_path else ""
    if pattern and daemon is Daemon.FRR and not is_for_frr(pattern):
        advice = "Write it with digits, [0-9] and the signs _ ^ $ . * + ? | ( ) { }"
        yield Problem((*place, "as_path"), f'which would read "{shorten(pattern)}" differently. {advice}')
    if pattern and daemon is Daemon.BIRD and not bird_mask(pattern):
        advice = 'Put "_", "^" or "$" around each, as in "^64500_", "_(7|8)$" or "^[0-9]+_.*_9_"'
        yield Problem(
            (*place, "as_path"), f'which matches only whole AS numbers, unlike "{shorten(pattern)}". {advice}'
        )
    if daemon is Daemon.FRR and _ANY_COMMUNITY_IN_FRR in (*rule.community, *rule.remove_communities):
        yield Problem(place, "where the community 0:0 stands for every community")


def nearest_in_bird(bgp: BgpSettings, changes: list[Problem]) -> BgpSettings:
    """Adds a warning to `changes` for each way in which BIRD will differ."""
    ases = {neighbor.as_ for neighbor in bgp.neighbors}
    if bgp.multipath > 1 and (len(ases) > 1 or bgp.as_ in ases):
        message = "with multipath, BIRD also shares the traffic among equal paths from different ASes"
        changes.append(Problem(("bgp", "multipath"), message))
    if bgp.aggregates:
        message = "BIRD has no aggregates, so it announces these prefixes even with no route within them"
        changes.append(Problem(("bgp", "aggregates"), message))
    announce = dict.fromkeys((*bgp.announce, *(aggregate.prefix for aggregate in bgp.aggregates)))
    return replace(bgp, announce=tuple(announce), aggregates=())
