"""An analysis as plain data: what `analyze --json` prints."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from router_lab.topology import Plan
from router_lab.whatif import words
from router_lab.whatif.failures import Failure
from router_lab.whatif.loads import Load
from router_lab.whatif.result import Analysis, CutOff, Impact, Suggestions, Totals, WorstLoad

FORMAT = 1
# Every failure has its counts. Its lists are whole, in the order of the ranking, until these are reached.
MOST_LISTED = 200_000  # cut-off flows and overloads
MOST_DETAILED = 300  # failures with their paths and routes
MOST_DETAILS = 50_000  # such paths and routes
_LEAST_LISTED = 3
_MOST_BREACHES = 1000


def analysis_json(analysis: Analysis) -> dict[str, Any]:
    demands, scope = analysis.demands, analysis.scope
    network, failures = next(iter(analysis.networks.values())), _failures(analysis)
    places = {impact: place for place, impact in enumerate(analysis.impacts)}
    return {
        "format": FORMAT,
        "name": analysis.plan.name,
        "passed": analysis.passed,
        "tried": {
            "failures": scope.at_once,
            "only": list(scope.only),
            "families": [family.value for family in analysis.networks],
        },
        "demands": demands
        and {
            "origin": demands.origin,
            "count": len(demands.mbps),
            "mbps": _round(sum(demands.mbps.values())),
        },
        "own_configs": network.own_configs,
        "cables_only": network.by_cables,
        "notes": list(analysis.notes),
        "totals": _totals(analysis.totals),
        "unreachable": list(map(_flow, analysis.unreachable)),
        "left_out": list(map(_flow, analysis.left_out)),
        "nodes": list(analysis.plan.nodes),
        "links": list(_links(analysis.plan, analysis.loads)),
        "groups": [
            {
                "name": group.first.failure.name,
                "cut_off_nodes": list(group.nodes),
                "failures": [places[each] for each in (group.first, *group.others)],
            }
            for group in analysis.groups
        ],
        "failures": failures,
        "lists_are_whole": all(
            len(each[key]) == each[f"{key}_count"] for each in failures for key in ("cut_off", "overloaded")
        ),
        "suggestions": analysis.suggestions and _suggestions(analysis, analysis.suggestions),
        "checks": [
            {"name": name, "passed": not breaches, "breaches": list(breaches[:_MOST_BREACHES])}
            for name, breaches in analysis.checks
        ],
    }


def what_fails(failure: Failure) -> dict[str, Any]:
    return {
        "name": failure.name,
        "links": failure.links,
        "routers": failure.routers,
        "interfaces": [{"node": own.node, "name": own.name, "link": own.link} for own in failure.interfaces],
        "shared_risks": failure.risks,
    }


def _failures(analysis: Analysis) -> list[dict[str, Any]]:
    impacts, firsts = analysis.impacts, {group.first for group in analysis.groups}
    described: dict[Impact, dict[str, Any]] = {}
    listed = details = 0
    for impact in sorted(impacts, key=lambda each: (len(each.failure.elements), each not in firsts)):
        most = None if listed < MOST_LISTED else _LEAST_LISTED
        overloaded = impact.overloaded
        entry: dict[str, Any] = what_fails(impact.failure) | {
            "cut_off": list(map(_flow, islice(analysis.cut_off(impact), most)))
            if impact.cut_off_count
            else [],
            "cut_off_count": impact.cut_off_count,
            "cut_off_mbps": _round(impact.cut_off_mbps),
            "looping_count": impact.looping,
            "overloaded": list(map(_load, overloaded[:most])),
            "overloaded_count": len(overloaded),
            "fullest": impact.fullest and _load(impact.fullest),
            "longer": None,
            "longer_count": impact.longer,
            "added_hops": impact.added_hops,
            "added_cost": impact.added_cost,
            "backups": None,
            "affected_routes": impact.affected,
            "protected_routes": impact.protected if impact.knows_backups else None,
        }
        described[impact] = entry
        listed += len(entry["cut_off"]) + len(entry["overloaded"])
        if len(described) <= MOST_DETAILED and details < MOST_DETAILS:
            entry |= details_of(analysis, impact)
            details += len(entry["longer"]) + len(entry["backups"])
    return [described[each] for each in impacts]


def details_of(analysis: Analysis, impact: Impact) -> dict[str, list[dict[str, Any]]]:
    """The paths that grow, and the routes that lose a next hop."""
    longer: list[dict[str, Any]] = []
    backups: list[dict[str, Any]] = []
    for family, network in analysis.networks.items():
        outcome = network.outcome(impact.failure.state)
        longer += (
            {"from": each.flow.source, "to": each.flow.target, "family": family.value}
            | {key: getattr(each, key) for key in ("hops_before", "hops", "cost_before", "cost")}
            for each in outcome.longer()
        )
        backups += (
            {"router": router, "to": target, "family": family.value}
            | {"ready": is_ready if impact.knows_backups else None}
            for (router, target), is_ready in outcome.backups().items()
        )
    return {"longer": longer, "backups": backups}


def _links(plan: Plan, loads: tuple[WorstLoad, ...]) -> Iterator[dict[str, Any]]:
    by_end = {each.healthy.end: each for each in loads}
    for link in plan.links.values():
        ends = {end.node: by_end[end] for end in link.ends}
        yield {
            "name": link.name,
            "capacity_mbps": by_end[link.ends[0]].healthy.capacity_mbps,
            "capacity_is_default": link.capacity_mbps is None,
            "load_mbps": {node: _round(each.healthy.mbps) for node, each in ends.items()},
            "load_percent": {node: _round(each.healthy.percent) for node, each in ends.items()},
            "worst": {
                node: {
                    "load_mbps": _round(worst.mbps),
                    "load_percent": _round(worst.percent),
                    "failure": what_fails(failure) if failure.elements else None,
                }
                for node, (_, worst, failure) in ends.items()
            },
        }


def _flow(flow: CutOff) -> dict[str, Any]:
    return {
        "from": flow.source,
        "to": flow.target,
        "family": flow.family.value,
        "cause": flow.cause.value,
        "mbps": _round(flow.mbps),
    }


def _load(load: Load) -> dict[str, Any]:
    return {
        "link": load.end.link,
        "from": load.end.node,
        "load_mbps": _round(load.mbps),
        "load_percent": _round(load.percent),
    }


def _totals(totals: Totals) -> dict[str, float]:
    return {
        "cutting_failures": totals.cutting,
        "cut_off_count": totals.cut_off,
        "cut_off_mbps": _round(totals.cut_off_mbps),
        "worst_load_percent": _round(totals.worst_percent),
    }


def _suggestions(analysis: Analysis, suggestions: Suggestions) -> dict[str, Any]:
    return {
        "changes": [
            {
                "text": words.change_words(analysis.plan, each),
                "new_link": each.link and list(each.link),
                "costs": [
                    {"link": end.link, "node": end.node, "before": old, "after": new}
                    for end, old, new in each.costs
                ],
                "before": _totals(each.before),
                "after": _totals(each.after),
            }
            for each in suggestions.changes
        ],
        "link_lines": list(suggestions.links.lines),
        "place_of_links": suggestions.links.place,
        "cost_lines": list(suggestions.costs.lines),
        "place_of_costs": suggestions.costs.place,
        "notes": list(suggestions.notes),
    }


def _round(value: float) -> float:
    return round(float(value), 6)
