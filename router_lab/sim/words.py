"""Routes, anomalies and endings in words, for the terminal and the page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from router_lab.analysis.paths import Repair
from router_lab.sim.record import (
    Anomaly,
    BgpFigures,
    Entry,
    Kind,
    Match,
    RepairRecord,
    Run,
    StepRecord,
    TunnelHop,
)
from router_lab.wording import counted

_MOST_OSCILLATIONS, _MOST_REPAIRS = 5, 10  # that are spelled out for one step
_MOST_NAMED = 3


def seconds(time: float) -> str:
    return f"{time:.3f} s"


def distance(run: Run, entry: Entry) -> str:
    """What stands for a route's length: its metric, or its AS path."""
    if isinstance(entry, Match) and entry.source in ("static", "discard") and entry.as_path is None:
        return entry.source
    if entry.as_path is not None:
        return f"[{entry.as_path}]" if entry.next_hops else "own"
    if run.has_bgp and not entry.next_hops:
        return "own"
    return (
        f"{entry.protocol} {entry.metric}" if entry.protocol and run.has_several_igps else str(entry.metric)
    )


def route(run: Run, entry: Entry | None) -> str:
    if entry is None:
        return "-"
    words = [distance(run, entry), "+".join(dict.fromkeys(hop.router for hop in entry.next_hops))]
    if entry.uses_backup:
        hop = entry.next_hops[0]
        words.append(f"(tunnel to {hop.repair})" if isinstance(hop, TunnelHop) else "(backup)")
    if isinstance(entry, Match):
        words.append(entry.prefix[entry.prefix.index("/") :])
    return " ".join(filter(None, words))


def what(anomaly: Anomaly, routers: Sequence[str]) -> str:
    if anomaly.kind is Kind.HIJACK:
        return (
            f"{anomaly.hijacker} captures {', '.join(name for name in routers if name != anomaly.hijacker)}"
        )
    return f"{anomaly.kind} {'between' if anomaly.kind is Kind.LOOP else 'at'} {', '.join(routers)}"


def bgp_figures(label: str, figures: BgpFigures) -> str:
    tried = {name: len(paths) for name, paths in figures.paths_tried.items()}
    counts = figures.announcements, figures.withdrawals, sum(tried.values())
    totals = ", ".join(map(counted, counts, ("announcement", "withdrawal", "new path")))
    by_whom = ", ".join(f"{name} {count}" for name, count in tried.items())
    return f"To {label}: {totals} tried" + (f" ({by_whom})." if tried else ".")


def how_it_ended(run: Run, step: StepRecord) -> Iterator[str]:
    yield from (_repair(run, each) for each in step.repairs[:_MOST_REPAIRS])
    if others := step.repairs[_MOST_REPAIRS:]:
        yield f"Repair: and {counted(len(others), 'more tunnel')}."
    sent = f"{counted(step.messages, 'message')} and {step.bytes:,} bytes."
    if run.is_textbook:
        sent = f"{counted(step.messages, 'vector')}."
    if step.converged_s is None:
        yield f"Not seen to rest, after {sent}"
    else:
        yield f"All tables rest after {f'{seconds(step.converged_s)}, ' * (not run.is_textbook)}{sent}"
    yield from _oscillations(run, step)
    yield from (f"Wrong: {line}" for line in step.wrong_routes)


def _repair(run: Run, used: RepairRecord) -> str:
    names = [run.destinations[key] for key in used.destinations]
    carried = counted(len(names), "destination") if names[_MOST_NAMED:] else ", ".join(names)
    stop = "on" if used.end_s is None else f"to {seconds(used.end_s)}"
    return (
        f"Repair: {used.router} sends the packets for {carried} through a tunnel to"
        f" {Repair(used.end, used.forced_hop)}, from {seconds(used.start_s)} {stop}."
    )


def _oscillations(run: Run, step: StepRecord) -> Iterator[str]:
    for each in step.oscillations[:_MOST_OSCILLATIONS]:
        label = run.destinations.get(each.prefix, each.prefix)
        name = label if label == each.prefix else f"{label} ({each.prefix})"
        yield f"Oscillation: the routes to {name} never settle. These routers go round and round:"
        for router, cycle in each.cycles.items():
            routes = (route(run, entry) if entry else "no route" for entry in cycle)
            yield f"  {router}: {', then '.join(routes)}"
    if others := step.oscillations[_MOST_OSCILLATIONS:]:
        yield f"Oscillation: so do the routes to {', '.join(each.prefix for each in others)}."
