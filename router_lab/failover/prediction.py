"""Asks the analysis what a step's faults do, and holds the step's flows and the links' loads against that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from router_lab.analysis import impact
from router_lab.failover.agreement import Agreement, FlowAgreement, LoadAgreement, LoadTest
from router_lab.failover.results import FlowResult, StepResult
from router_lab.observe.loads import Scale, measure_loads
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Flow, failure_state_of
from router_lab.topology import Plan, Provider

_MOST_PATHS, _PATHS_KEPT = 256, 4


class Prediction:
    """For a step whose faults still hold."""

    def __init__(self, plan: Plan, hosts: Hosts, result: StepResult) -> None:
        self._plan, self._hosts, self._result = plan, hosts, result
        self._failures = failure_state_of(result.step.active)
        analyses = {view.family: impact.WhatIf(view) for view in plan.views}
        self._outcomes = {family: each.outcome(self._failures) for family, each in analyses.items()}
        self._is_guess = any(each.by_cables or each.own_configs for each in analyses.values())
        self._notes: list[str] = []
        if self._is_guess:
            self._notes.append(
                "The analysis does not know every router's configuration, so a disagreement only warns."
            )

    def compared(self, demands: Mapping[Flow, float]) -> StepResult:
        """The step's result with its `agreement`. No probe may be sending if there are `demands`."""
        flows = [self._flow(each) for each in self._result.flows]
        self._note_sample()
        load_test = self._load_test(demands)
        agreement = Agreement(flows, load_test, not self._is_guess, self._notes)
        warnings = [*self._result.warnings, *(agreement.disagreements if self._is_guess else ())]
        return replace(self._result, agreement=agreement, warnings=warnings)

    def _note_sample(self) -> None:
        outcomes, size = self._outcomes.values(), len(self._plan.nodes)
        never = sum(len(flows) for each in outcomes for flows in each.unreachable.values())
        never -= sum(len(each.cut_off) for each in outcomes)
        measured, carried = len(self._result.flows), len(outcomes) * size * (size - 1) - never
        if measured < carried:
            self._notes.append(
                f"The lab measured a sample of {measured:,} of the {carried:,} flows, in which those that a"
                " failure cuts off or moves are frequent. The numbers of flows are those of the sample."
            )

    def _cause(self, flow: Flow) -> impact.Cause | None:
        return self._outcomes[flow.family].cause(_pair(flow))

    def _has_a_steady_way(self, flow: Flow) -> bool:
        loops = _pair(flow) in self._outcomes[flow.family].loops
        return not loops and self._cause(flow) is not impact.Cause.OSCILLATION

    def _flow(self, measured: FlowResult) -> FlowAgreement:
        flow = measured.flow
        outcome = self._outcomes[flow.family]
        paths = sorted(outcome.paths(_pair(flow), most=_MOST_PATHS), key=lambda path: not path.arrives)
        senders = {(end.node, end.link) for end in outcome.shares(_pair(flow))}
        taken = {(node, link) for (node, _), (_, link) in pairwise(measured.path_after)}
        return FlowAgreement(
            flow,
            self._cause(flow),
            paths[:_PATHS_KEPT],
            measured.arrives,
            measured.node_down,
            tuple(measured.path_after),
            is_on_a_predicted_path=taken <= senders and measured.path_after[-1][0] == flow.target,
        )

    def _load_test(self, demands: Mapping[Flow, float]) -> LoadTest | None:
        off = self._failures.off
        possible = {flow: mbps for flow, mbps in demands.items() if mbps and flow.source not in off}
        sent = {flow: mbps for flow, mbps in possible.items() if self._has_a_steady_way(flow)}
        if len(sent) < len(possible):
            self._notes.append("The demands that loop or oscillate were not sent, and are in neither load.")
        if not sent:
            self._notes += ["No demand was left to send, so no load was measured."] if demands else []
            return None
        view = self._plan.in_family(next(iter(sent)).family)
        analysis = impact.WhatIf(view, {_pair(flow): mbps for flow, mbps in sent.items()})
        outcome = analysis.outcome(self._failures)
        predicted = {end: outcome.load_of(end) for end in analysis.interfaces}
        scale = Scale.to_fit(view, sent, predicted)
        measured = measure_loads(view, self._hosts, [n for n in view.nodes if n not in off], sent, scale)
        if not measured.have_seeds and any(node.provider is Provider.CONTAINER for node in view.routers):
            self._notes.append(
                "Before Linux 6.11, containers share the seed of their hash. A second split among equal paths"
                " may then be uneven."
            )
        loads = [
            LoadAgreement(end, predicted[end], mbps, scale.error_mbps(predicted[end]))
            for end, mbps in measured.mbps.items()
        ]
        return LoadTest(loads, scale.factor, measured.packets, scale.seconds)


def _pair(flow: Flow) -> impact.Flow:
    return impact.Flow(flow.source, flow.target)
