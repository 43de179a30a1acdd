"""Figures and findings, as the table and the page word them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from router_lab.analysis.impact import Cause
from router_lab.report.words import NOTHING
from router_lab.topology import Interface, Plan
from router_lab.topology.families import label
from router_lab.whatif.loads import FULL_PERCENT, Load
from router_lab.whatif.result import Analysis, Check, CutOff, Group, Impact, Suggestion, Suggestions
from router_lab.wording import counted

_MOST_NAMED = 3
_CAUSES = {
    Cause.END_DOWN: "its own node is down",
    Cause.NO_PATH: "no physical path",
    Cause.NO_ROUTE: "a physical path, but no route",
    Cause.LOOP: "a routing loop",
    Cause.OSCILLATION: "routes that never settle",
    Cause.FORBIDDEN: "under must_not_reach",
}


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    if len(names) > most + 1:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def mbps(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}" if value >= 0.001 or not value else "<0.001"


def percent_words(value: float) -> str:
    """An overload is never rounded to 100 %, nor a load to none."""
    if FULL_PERCENT < round(value, 6) < FULL_PERCENT + 0.5:
        return ">100 %"
    return (
        f"{value:,.0f} %" if value >= 9.95 or not value else f"{value:.1f} %" if value >= 0.05 else "<0.1 %"
    )


def percent(load: Load) -> str:
    """With a "*" if the capacity is only the default."""
    return percent_words(load.percent) + "*" * (load.stated_mbps is None)


def direction(plan: Plan, end: Interface) -> str:
    """From a node to its neighbour. The link is named where the two nodes do not tell it."""
    ends = plan.links[end.link].ends
    if len(ends) != 2:
        return f"{end.node} → {end.link}"
    (far,) = (each.node for each in ends if each != end)
    is_plain = end.link in (f"{end.node}-{far}", f"{far}-{end.node}")
    return f"{end.node} → {far}" + f" ({end.link})" * (not is_plain)


def load_words(plan: Plan, load: Load | None) -> str:
    return f"{percent(load)} {direction(plan, load.end)}" if load else NOTHING


def heading_sentences(analysis: Analysis) -> Iterator[str]:
    sizes = Counter(len(each.failure.elements) for each in analysis.impacts)
    tried = counted(sizes[1], "single failure") + f" and {counted(sizes[2], 'pair')}" * (2 in sizes)
    only = f" (only {', '.join(analysis.scope.only)})" * bool(analysis.scope.only)
    families = " and ".join(map(label, analysis.networks))
    yield f"{analysis.plan.name}: {analysis.plan.size}, {families}. Tried {tried}{only}."
    if demands := analysis.demands:
        total = mbps(sum(demands.mbps.values()))
        yield f"{counted(len(demands.mbps), 'demand')} of {total} Mbit/s in all, from {demands.origin}."


def verdict_sentences(analysis: Analysis) -> Iterator[str]:
    impacts = analysis.impacts
    singles = sum(bool(each.cut_off_count) for each in impacts if len(each.failure.elements) == 1)
    text = "No single failure cuts a flow off."
    if singles:
        text = f"{counted(singles, 'single failure')} cut{'s' * (singles == 1)} flows off."
    if analysis.scope.at_once > 1:
        pairs = analysis.totals.cutting - singles
        including = ", counting those with such a failure" * bool(singles)
        text += (
            f" {counted(pairs, 'pair')} do{'es' * (pairs == 1)}{including}." if pairs else " No pair does."
        )
    yield text
    if any(each.by_cables for each in analysis.networks.values()):
        yield "That goes by the cables alone, since some routing is unknown."
    for _, load, failure in analysis.fullest_first[:1] if analysis.demands else ():
        cause = f"with {failure.name}" if failure.elements else "in the healthy network"
        yield f"The worst load is {percent(load)} on {direction(analysis.plan, load.end)}, {cause}."
        if failure.elements and (always := analysis.healthy.overloaded()):
            fullest = max(always, key=lambda each: each.percent)
            yield f"Even the healthy network is overloaded: {load_words(analysis.plan, fullest)}."


def cause_words(cause: Cause) -> str:
    return _CAUSES[cause]


def flow_words(analysis: Analysis, flow: CutOff) -> str:
    return f"{flow.source} → {flow.target}" + f" ({label(flow.family)})" * (len(analysis.networks) > 1)


def unreachable_words(analysis: Analysis) -> str:
    flows = analysis.unreachable
    examples = [f"{flow_words(analysis, each)} ({cause_words(each.cause)})" for each in flows[:2]]
    lost = sum(each.mbps for each in flows)
    amount = counted(len(flows), "flow") + f" of {mbps(lost)} Mbit/s" * bool(lost)
    end = ", …" if flows[2:] else "."
    return f"Even the healthy network does not carry {amount}: {', '.join(examples)}{end}"


def cut_off_words(analysis: Analysis, group: Group) -> str:
    """Such as "R5: 8 flows, 120 Mbit/s, no physical path"."""
    impact = group.first
    if not (count := impact.cut_off_count):
        return NOTHING
    who = who_words(analysis, group) + f": {counted(count, 'flow')}" * (count > 1)
    lost = f", {mbps(impact.cut_off_mbps)} Mbit/s" * bool(analysis.demands)
    return f"{who}{lost}, {causes_words(impact)}"


def who_words(analysis: Analysis, group: Group) -> str:
    if group.first.cut_off_count == 1:
        return flow_words(analysis, next(analysis.cut_off(group.first)))
    return listed(group.nodes)


def causes_words(impact: Impact) -> str:
    counts: Counter[Cause] = Counter()
    for family, summary in impact.summaries.items():
        counts += Counter(
            {cause: len(flows & impact.cut_off[family]) for cause, flows in summary.causes.items()}
        )
    return "; ".join(
        cause_words(cause) + f" ({count:,})" * (len(counts) > 1) for cause, count in counts.items()
    )


def loop_words(impact: Impact) -> str:
    return f"a lasting loop catches {counted(impact.looping, 'flow')}"


def longer_words(impact: Impact) -> str:
    if not impact.longer:
        return NOTHING
    growth = counted(impact.added_hops, "hop") if impact.added_hops > 0 else f"{impact.added_cost:,} in cost"
    return f"{impact.longer:,}, up to +{growth}"


def backup_words(impact: Impact) -> str:
    ready = f"{impact.protected:,}" if impact.knows_backups else "?"
    return f"{ready} of {impact.affected:,}" if impact.affected else NOTHING


def others_words(group: Group) -> str:
    """The other failures of a group. An "and" between two names would read as one pair."""
    singles = [each.failure.name for each in group.others if len(each.failure.elements) == 1]
    pairs = len(group.others) - len(singles)
    named = [listed(singles, 1)] if singles[2:] else singles
    return "; ".join([*named, *[counted(pairs, "pair")] * bool(pairs)])


def alike_words(group: Group) -> str:
    """Those, and why they share the row."""
    is_by_load = not group.first.cut_off_count and group.first.overloaded
    return f"{'same link fills most' if is_by_load else 'same cause'}: {others_words(group)}"


def change_words(plan: Plan, suggestion: Suggestion) -> str:
    if suggestion.link:
        one, other = ({own.link for own in plan.nodes[name].interfaces} for name in suggestion.link)
        return "Add {} link between {} and {}".format("another" if one & other else "a", *suggestion.link)
    link = suggestion.costs[0].end.link
    if len(steps := {(each.old, each.new) for each in suggestion.costs}) == 1:
        return "Change the cost of {} from {} to {}".format(link, *steps.pop())
    ends = (f"from {each.old} to {each.new} at {each.end.node}" for each in suggestion.costs)
    return f"Change the cost of {link} {' and '.join(ends)}"


def effects(analysis: Analysis, suggestion: Suggestion) -> list[str]:
    before, after = suggestion.before, suggestion.after
    parts = []
    if suggestion.link or before[:3] != after[:3]:
        parts.append(f"failures that cut flows off {before.cutting:,} → {after.cutting:,}")
        parts.append(f"their cut-off flows {before.cut_off:,} → {after.cut_off:,}")
    if analysis.demands and parts:
        parts.append(f"their cut-off traffic {mbps(before.cut_off_mbps)} → {mbps(after.cut_off_mbps)} Mbit/s")
    if analysis.demands:
        mark = "*" * any(link.capacity_mbps is None for link in analysis.plan.links.values())
        parts.append(f"worst load {exact(before.worst_percent)} → {exact(after.worst_percent)} %{mark}")
    return parts


def exact(value: float) -> str:
    return f"{value:,.1f}" if value >= 10 else f"{value:.3g}"


def paste_lines(suggestions: Suggestions) -> list[str]:
    parts = (each for each in (suggestions.links, suggestions.costs) if each.lines)
    return [line for each in parts for line in (f"# {each.place}:", *each.lines)]


def check_words(check: Check) -> str:
    return f"{'FAILED' if check.breaches else 'Passed'}: {check.name}"
