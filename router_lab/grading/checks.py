"""The checks. Each asks for one thing only, so that one mistake costs one check's points."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from router_lab.grading import bgp
from router_lab.grading.paths import Paths
from router_lab.grading.rubric import Convergence, Item, Memory, Timed, Traffic
from router_lab.grading.scores import Finding
from router_lab.grading.trial import Trial
from router_lab.remote.parallel import for_each
from router_lab.scenarios import Cut, Halt, How, PowerOff

_STOP_SECONDS = 5  # for the routes to go, once the service has ended


@dataclass(frozen=True, slots=True)
class Check:
    asks: str  # for the student
    run: Callable[[Trial, Any], Finding]
    needs_routes: bool = True  # it is taken only if the network came to work
    makes_faults: bool = False


def _prefixed(when: str, mismatches: Iterable[str]) -> list[str]:
    return [f"{when}: {mismatch}" for mismatch in mismatches]


def _routes(trial: Trial, _: Item) -> Finding:
    mismatches = trial.cold_start.mismatches
    return Finding([*trial.stopped(), *mismatches] if mismatches else [])


def _convergence(trial: Trial, item: Convergence) -> Finding:
    seconds = trial.cold_start.seconds
    late = [f"It took more than {item.seconds:g} s."] if seconds > item.seconds else []
    return Finding(late, f"{seconds:.1f} s")


def _must_reach(trial: Trial, _: Item) -> Finding:
    return Finding(trial.reached.mismatches)


def _must_not_reach(trial: Trial, _: Item) -> Finding:
    """A dead network reaches nothing, and earns nothing for it."""
    if mismatches := trial.reached.mismatches:
        return Finding(_prefixed("This needs must_reach", mismatches[:1]))
    trial.settle()
    return Finding(trial.wrongly_reached(must=False))


def _sessions(trial: Trial, _: Item) -> Finding:
    return Finding(trial.sessions_down)


def _no_leak(trial: Trial, _: Item) -> Finding:
    """A router cannot leak over a session that is down, and earns nothing for it."""
    if down := trial.sessions_down:
        return Finding(_prefixed("This needs the sessions", down[:1]))
    trial.settle()
    mismatches: list[str] = []
    for view in trial.bench.plan.views:
        if guarded := bgp.guarded_sessions(view, trial.bench.routers):
            read = partial(trial.observer.bgp_paths, family=view.family)
            mismatches += bgp.leaks(view, guarded, for_each(read, {each.local.node for each in guarded}))
    return Finding(mismatches)


def _best_path(trial: Trial, _: Item) -> Finding:
    return Finding(trial.until(Paths.detours).mismatches)


def _default_route(trial: Trial, _: Item) -> Finding:
    return Finding(trial.until(Paths.without_default).mismatches)


def _at_most(trial: Trial, figures: Mapping[str, float], limit: float, unit: str) -> Finding:
    """A daemon that has ended uses nothing, and earns nothing for it."""
    over = [
        f"{name}: {value:,.0f} {unit} is over {limit:,g}." for name, value in figures.items() if value > limit
    ]
    return Finding([*trial.stopped(), *over], f"{max(figures.values()):,.0f} {unit}")


def _traffic(trial: Trial, item: Traffic) -> Finding:
    return _at_most(trial, trial.idle_rates(), item.bytes_per_second, "bytes/s")


def _memory(trial: Trial, item: Memory) -> Finding:
    return _at_most(trial, for_each(trial.observer.megabytes, trial.bench.routers), item.megabytes, "MB")


def _unrouted_interface(trial: Trial, _: Item) -> Finding:
    trial.idle_rates()  # leaves the daemon time to give itself away
    looks, mismatches = trial.look(), trial.stopped()
    for end in trial.bench.unrouted:
        before, now = trial.sent_at_start[end.node][end.name], trial.observer.sent(end.node)[end.name]
        if packets := now.packets - before.packets:
            mismatches.append(f"{end.node} sent {packets} packets on {end.name}.")
        mismatches += (line for paths in looks for line in paths.left_onto(end.link))
    return Finding(list(dict.fromkeys(mismatches)))


def _stop_start(trial: Trial, _: Item) -> Finding:
    name = trial.bench.victim or trial.bench.routers[0]
    if mismatches := trial.stopped():
        return Finding(mismatches)
    trial.set_faults(Halt(name, How.STOP))
    left = trial.until(lambda paths: paths.left_on(name), seconds=_STOP_SECONDS)
    began = time.monotonic()
    trial.set_faults()
    back = trial.until(Paths.undelivered, since=began, pings=True)
    mismatches = _prefixed("Once stopped", left.mismatches)
    mismatches += _prefixed("Started again", [*trial.stopped(), *back.mismatches])
    return Finding(mismatches, "" if mismatches else f"{name} is back in {back.seconds:.1f} s")


def _link_failure(trial: Trial, item: Timed) -> Finding:
    slowest = 0.0
    for link in trial.bench.cuts:
        trial.set_faults(Cut(frozenset(link.ends)))
        cut = trial.until(Paths.undelivered, seconds=item.seconds, pings=True)
        trial.set_faults()
        mended = trial.until(Paths.undelivered, pings=True)
        mismatches = _prefixed(f"With {link.name} cut", cut.mismatches)
        if mismatches := mismatches or _prefixed(f"With {link.name} mended", mended.mismatches):
            return Finding(mismatches)
        slowest = max(slowest, cut.seconds)
    return Finding([], f"{slowest:.1f} s")


def _router_failure(trial: Trial, item: Timed) -> Finding:
    name = trial.bench.victim
    assert name is not None

    def judge(paths: Paths) -> Iterator[str]:
        yield from paths.undelivered()
        yield from paths.left_to(name)

    began = time.monotonic()
    trial.set_faults(PowerOff(name))
    mismatches, seconds = trial.until(judge, seconds=item.seconds, since=began, pings=True)
    return Finding(_prefixed(f"With {name} off", mismatches), "" if mismatches else f"{seconds:.1f} s")


CHECKS: Mapping[str, Check] = {
    "routes": Check("Every router has a working route to every routed address.", _routes, needs_routes=False),
    "convergence": Check("Those routes come soon after a cold start.", _convergence),
    "must_reach": Check("Each node reaches what it must.", _must_reach, needs_routes=False),
    "must_not_reach": Check("No node reaches what it must not.", _must_not_reach, needs_routes=False),
    "sessions": Check("Each BGP session with a neighbour is up.", _sessions, needs_routes=False),
    "no_leak": Check("No peer or provider is sent the routes of another.", _no_leak, needs_routes=False),
    "best_path": Check("Each route takes the best path.", _best_path),
    "default_route": Check("The default route leads to the router that offers it.", _default_route),
    "traffic": Check("An idle router sends little.", _traffic),
    "memory": Check("The daemon takes little memory.", _memory),
    "unrouted_interface": Check(
        "An interface that is left out of routing is silent, and is not advertised.", _unrouted_interface
    ),
    "stop_start": Check(
        "A stopped daemon removes its routes, and rejoins when started.", _stop_start, makes_faults=True
    ),
    "link_failure": Check(
        "Routes go around a link that is cut, and work once it is mended.", _link_failure, makes_faults=True
    ),
    "router_failure": Check(
        "Routes go around a dead router, and the one to it is withdrawn.", _router_failure, makes_faults=True
    ),
}
