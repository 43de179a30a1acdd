"""Takes a scenario's steps on virtual time, and holds the tables at the end of each against the judge's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from router_lab.scenarios import Reboot, Scenario, Step, is_predictable
from router_lab.sim.bgp import figures_of
from router_lab.sim.daemons import AgentNetwork
from router_lab.sim.dijkstra import dijkstra_rows
from router_lab.sim.network import LATENCY, Network
from router_lab.sim.notes import notes_on
from router_lab.sim.record import TEXTBOOK, DijkstraTable, Oscillation, Run, StepRecord
from router_lab.sim.recorder import INSTANT, Recorder
from router_lab.sim.setup import Setup, Turn, announced_in, runs_bgp
from router_lab.sim.textbook import TextbookNetwork
from router_lab.sim.tunnels import repairs_in
from router_lab.sim.verdict import wrong_routes
from router_lab.topology import Plan

REBOOT_SECONDS = 5
_IDLE_BYTES = 4_000_000  # when this much has been repeated and the tables are right, waiting on is a waste


class _Ending(NamedTuple):
    is_at_rest: bool
    wrong_routes: tuple[str, ...] = ()
    oscillations: tuple[Oscillation, ...] = ()


def simulate(plan: Plan, scenario: Scenario | None = None, setup: Setup | None = None) -> Run:
    """A cold start, then each step. Each runs until the tables rest, or on a poor link for its `watch_ms`."""
    setup = setup or Setup()
    network = (TextbookNetwork if setup.textbook else AgentNetwork)(plan, setup)
    recorder = Recorder(network, announced_in(scenario, plan.family))
    runner, steps = _Runner(network, recorder), scenario.steps if scenario else ()
    records = [runner.take(None, () if steps else setup.order)]
    records += (runner.take(step, () if index else setup.order) for index, step in enumerate(steps))
    labels = {key: each.label for key, each in recorder.destinations.items()}
    lookups = {key: labels[key] for key, each in recorder.destinations.items() if each.is_lookup}
    protocols = (TEXTBOOK,) if setup.textbook else tuple(plan.protocol_names.split(", "))
    return Run(
        plan.name,
        protocols[0],
        protocols,
        setup.seed,
        tuple(network.routers),
        labels,
        records,
        recorder.anomalies,
        tuple(notes_on(plan, setup, records, lookups)),
        plan.family,
        plan.families,
    )


class _Runner:
    def __init__(self, network: Network, recorder: Recorder) -> None:
        self._network, self._recorder = network, recorder
        infinity = max(config.rip.infinity for config in network.routers.values())
        self._longest = 5 * network.quiet + 2 * network.interval * infinity
        self._last: StepRecord | None = None

    def take(self, step: Step | None, order: Sequence[Turn]) -> StepRecord:
        """One step of the scenario, or else the start."""
        network, recorder = self._network, self._recorder
        # In lock-step as a round begins, and otherwise at any point of one. Tables that have not come to
        # rest would change unrecorded meanwhile.
        if self._last and self._last.converged_s is not None:
            phase = 0 if network.setup.lock_step else network.random.uniform(0, network.interval)
            network.advance(math.ceil(network.now / network.interval) * network.interval + phase)
        recorder.begin_step()
        network.is_muted = bool(order)
        if step is None:
            network.boot()
            recorder.open_round("start", faults_changed=True)
            self._follow(order)
            return self._summary("start", self._settle(0, is_judged=True))
        for index, change in enumerate(step.changes):
            if index:
                was_rebooting = any(isinstance(fault, Reboot) for fault in step.changes[index - 1].active)
                self._pass(max(change.after_ms / 1000, REBOOT_SECONDS * was_rebooting, 2 * LATENCY))
            recorder.open_round("faults change" if index else step.action, faults_changed=True)
            network.apply(change.active)
            if index == 0:
                self._follow(order)
        is_judged = is_predictable(network.plan, step.active)
        return self._summary(step.action, self._settle(step.watch_ms / 1000, is_judged=is_judged))

    def _pass(self, seconds: float) -> None:
        self._network.advance(self._network.now + seconds)

    def _follow(self, order: Sequence[Turn]) -> None:
        for turn in order:
            self._pass(LATENCY)
            self._network.give_turn(turn)
            self._pass(LATENCY)
            self._recorder.open_round(f"{turn.speaker} > {turn.listener}")
        self._pass(LATENCY * bool(order))
        self._network.is_muted = False

    def _settle(self, at_least: float, *, is_judged: bool) -> _Ending:
        """Run until the tables are at rest, or are seen to oscillate."""
        network, recorder = self._network, self._recorder
        earliest, end = recorder.began.time + at_least, network.now + max(at_least, self._longest * is_judged)
        found_wrong = None  # the last change before the tables were found wrong
        repeats = recorder.repeats
        repeats.count_anew()
        alarm = repeats.are_too_many if is_judged and recorder.may_oscillate else None
        while recorder.is_in_round or network.now < max(recorder.last_change.time + network.quiet, earliest):
            last = recorder.last_change
            if not recorder.is_in_round:
                is_repeating = alarm is not None and alarm()
                if is_repeating and repeats.suspected_in is None:
                    repeats.count_anew(suspected_in=len(recorder.rounds))
                    network.vary_timing()
                    recorder.open_round("routes repeat, so the routers' timing now varies")
                elif is_repeating or network.now >= end:
                    return self._restless() if is_judged else _Ending(False)
                has_idled = network.now >= max(last.time + network.interval, earliest)
                is_costly = recorder.totals().bytes - last.bytes > _IDLE_BYTES
                if is_judged and has_idled and is_costly and last != found_wrong:
                    if not any(wrong_routes(self._network)):
                        return _Ending(True)
                    found_wrong = last
            # On to the end of a whole interval, so that the rates at rest are those of whole intervals.
            whole = last.time + network.interval * (1 + (network.now - last.time) // network.interval)
            until = min(whole, max(last.time + network.quiet, earliest), end)
            network.advance(max(until, network.now + INSTANT), alarm)
        return _Ending(True, tuple(wrong_routes(self._network)) if is_judged else ())

    def _restless(self) -> _Ending:
        if oscillations := tuple(self._recorder.repeats.oscillations(self._network.routers)):
            return _Ending(False, oscillations=oscillations)
        return _Ending(
            False, (f"the tables still change after {self._longest} s", *wrong_routes(self._network))
        )

    def _summary(self, action: str, ending: _Ending) -> StepRecord:
        network, recorder = self._network, self._recorder
        began, last, end = recorder.began, recorder.last_change, recorder.totals()
        idle = max(end.time - last.time, INSTANT)
        before = self._last.tables if self._last else {name: {} for name in network.routers}
        self._last = StepRecord(
            action,
            tuple(recorder.rounds),
            converged_s=round(last.time - began.time, 6) if ending.is_at_rest else None,
            messages=last.messages - began.messages,
            bytes=last.bytes - began.bytes,
            idle_messages_per_s=round((end.messages - last.messages) / idle, 1),
            idle_bytes_per_s=round((end.bytes - last.bytes) / idle, 1),
            wrong_routes=ending.wrong_routes,
            tables=recorder.tables(),
            dijkstra=tuple(
                DijkstraTable(name, area, tuple(dijkstra_rows(graph, name, network.expected)))
                for name in network.setup.dijkstra
                for area, graph in network.link_state(name).items()
            ),
            bgp=figures_of(recorder.rounds, before) if runs_bgp(network.plan) else {},
            oscillations=ending.oscillations,
            repairs=tuple(repairs_in(recorder.rounds, recorder.destinations)),
        )
        return self._last
