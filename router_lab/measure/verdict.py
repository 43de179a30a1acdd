"""Holds a step's figures against its `expect`."""

from __future__ import annotations

from dataclasses import replace

from router_lab.measure.results import Check, Fate, StepResult
from router_lab.scenarios import Figure


def judged(result: StepResult) -> StepResult:
    checks = [_check(result, figure, limit) for figure, limit in result.step.expect.items()]
    return replace(result, checks=checks)


def _check(result: StepResult, figure: Figure, limit: float) -> Check:
    if figure is Figure.CONVERGED_MS:
        return Check(figure, limit, result.converged_ms)
    if figure is Figure.UNREACHABLE:
        cut_off = result.with_fate(Fate.UNREACHABLE)
        return Check(figure, limit, len(cut_off), cut_off[0].flow if cut_off else None)
    # A flow with no way loses everything, which says nothing of the routing. Loops are its doing, though.
    flows = [flow for flow in result.flows if flow.outage_ms is not None or figure is Figure.LOOPED]
    found = [(value, flow.flow) for flow in flows if (value := getattr(flow, figure.value)) is not None]
    worst, flow = max(found, key=lambda each: each[0], default=(None, None))
    return Check(figure, limit, worst, flow if worst else None)
