"""An analysis as a few short tables for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from router_agent.control.columns import columns
from router_lab.report.words import NOTHING
from router_lab.topology.families import label
from router_lab.whatif import words
from router_lab.whatif.result import Analysis, Group, Impact, Suggestions
from router_lab.wording import counted

ROWS = 10


def analysis_lines(analysis: Analysis, rows: int = ROWS) -> Iterator[str]:
    """Each table has at most so many `rows`."""
    yield from words.heading_sentences(analysis)
    if analysis.unreachable:
        yield words.unreachable_words(analysis)
    yield from words.verdict_sentences(analysis)
    yield from _section("The worst failures", _ranking(analysis, rows))
    if len(impacts := analysis.impacts) == 1:
        yield from _details(analysis, impacts[0], rows)
    if analysis.demands:
        yield from _section("The fullest links", _loads(analysis, rows))
    if analysis.suggestions:
        yield from _suggestions(analysis, analysis.suggestions)
    yield from _section("Notes", analysis.notes)
    for check in analysis.checks:
        yield from ["", words.check_words(check), *(f"  {line}" for line in _first(check.breaches, rows))]


def _section(title: str, lines: Sequence[str]) -> list[str]:
    return ["", title, *(f"  {line}" for line in lines)] if lines else []


def _first(lines: Sequence[str], rows: int) -> list[str]:
    return [*lines[:rows], *_more(len(lines) - rows)]


def _more(count: int) -> list[str]:
    return [f"and {count:,} more; --top N shows N"] if count > 0 else []


def _ranking(analysis: Analysis, rows: int) -> list[str]:
    def cells(rank: int, impact: Impact) -> list[str]:
        flows = counted(impact.cut_off_count, "flow")
        lost = f", {words.mbps(impact.cut_off_mbps)} Mbit/s" * bool(analysis.demands)
        return [
            f"{rank:2}",
            impact.failure.name,
            flows + lost if impact.cut_off_count else NOTHING,
            *[words.load_words(analysis.plan, impact.fullest)] * bool(analysis.demands),
            words.longer_words(impact),
            words.backup_words(impact),
        ]

    groups = analysis.groups[:rows]
    head = [
        "",
        "failure",
        "cuts off",
        *["fills most"] * bool(analysis.demands),
        "longer paths",
        "backups ready",
    ]
    title, *table = columns([head, *(cells(rank, each.first) for rank, each in enumerate(groups, 1))])
    lines = [title] if groups else []
    for line, group in zip(table, groups, strict=True):
        lines += [line, *(f"      {remark}" for remark in _remarks(analysis, group))]
    return lines + _more(len(analysis.groups) - rows)


def _remarks(analysis: Analysis, group: Group) -> Iterator[str]:
    if group.first.cut_off_count:
        yield f"{words.who_words(analysis, group)}: {words.causes_words(group.first)}"
    if group.first.looping:
        yield words.loop_words(group.first)
    if group.others:
        yield words.alike_words(group)


def _details(analysis: Analysis, impact: Impact, rows: int) -> Iterator[str]:
    lost = [
        f"{words.flow_words(analysis, each)}: {words.cause_words(each.cause)}"
        for each in analysis.cut_off(impact)
    ]
    longer, exposed = [], []
    for family, network in analysis.networks.items():
        outcome = network.outcome(impact.failure.state)
        mark = f" ({label(family)})" * (len(analysis.networks) > 1)
        longer += [
            f"{source} → {target}{mark}: cost {cost_before:,} → {cost:,}, hops {hops_before} → {hops}"
            for (source, target), cost_before, cost, hops_before, hops in outcome.longer()
        ]
        exposed += [
            f"{router} to {target}{mark}"
            for (router, target), is_ready in outcome.backups().items()
            if impact.knows_backups and not is_ready
        ]
    yield from _section("Flows that are cut off", _first(lost, rows))
    yield from _section("Paths that grow", _first(longer, rows))
    yield from _section("Routes that lose a next hop and have no backup ready", _first(exposed, rows))


def _loads(analysis: Analysis, rows: int) -> list[str]:
    loads = [each for each in analysis.fullest_first if each.worst.mbps]
    table = [
        [
            words.direction(analysis.plan, worst.end),
            *(f"{words.mbps(each.mbps)} Mbit/s, {words.percent(each)}" for each in (healthy, worst)),
            failure.name,
        ]
        for healthy, worst, failure in loads[:rows]
    ]
    head = ["link", "healthy", "worst", "with"]
    return [*columns([head, *table]), *_more(len(loads) - rows)] if loads else []


def _suggestions(analysis: Analysis, suggestions: Suggestions) -> Iterator[str]:
    lines = []
    for number, each in enumerate(suggestions.changes, 1):
        lines += [f"{number}. {words.change_words(analysis.plan, each)}"]
        lines += [f"     {effect}" for effect in words.effects(analysis, each)]
    title = "Suggestions" + ", each together with those before it" * (len(suggestions.changes) > 1)
    yield from _section(title, [*lines, *suggestions.notes])
    if paste := words.paste_lines(suggestions):  # not indented, since YAML minds that
        yield from ["", f"To paste into {analysis.plan.source.name}", *paste]
