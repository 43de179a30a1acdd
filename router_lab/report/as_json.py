"""report.json. docs/scenarios.md describes every key."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from router_lab.failover.results import FlowResult, Run, ScenarioResult, StepResult
from router_lab.report.regressions import Comparison, Trend
from router_lab.report.summary import Summary

FORMAT = 1


def report_json(summary: Summary) -> dict[str, Any]:
    runs = summary.runs
    return {
        "format": FORMAT,
        "lab": runs[0].plan.name,
        "protocol": runs[0].plan.protocol,
        "passed": summary.passed,
        "single_points_of_failure": [
            {
                point.kind: point.name,
                "flows": [{"from": f.source, "to": f.target} for f in sorted(point.impact.cut_off, key=str)],
            }
            for point in summary.findings[0].weak_points
        ],
        "baseline": _comparison(summary.comparison) if summary.comparison else None,
        "scenarios": [_scenario(run, scenario) for run in runs for scenario in run.scenarios],
    }


def _comparison(comparison: Comparison) -> dict[str, Any]:
    return {
        "file": str(comparison.baseline.path),
        "passed": comparison.passed,
        "steps_compared": comparison.steps_compared,
        "tolerance_ms": comparison.baseline.tolerance_ms,
        **{
            trend.value: [{"where": each.where, "what": each.text} for each in comparison.with_trend(trend)]
            for trend in Trend
        },
    }


def _scenario(run: Run, result: ScenarioResult) -> dict[str, Any]:
    return {
        "name": result.scenario.name,
        "daemon": run.daemon,
        "passed": result.passed,
        "strict": result.scenario.strict,
        "rate": result.rate,
        "problems": list(result.problems),
        "steps": [step_json(step) for step in result.steps],
    }


def step_json(result: StepResult) -> dict[str, Any]:
    return {
        "action": result.step.action,
        "passed": result.passed,
        "cut_off": len(result.cut_off),
        "outage_ms": result.outage_ms,
        "recovery_ms": result.recovery_ms,
        "lost": result.lost,
        "converged_ms": result.converged_ms,
        "took_ms": result.took_ms,
        "failures": result.failures,
        "warnings": list(result.warnings),
        "expect": [
            {"figure": check.figure.value, "limit": check.limit, "found": check.found, "passed": check.passed}
            for check in result.checks
        ],
        "flows": [_flow(flow) for flow in result.flows],
        "route_changes": [asdict(change) for change in result.route_changes],
    }


def _flow(result: FlowResult) -> dict[str, Any]:
    figures = ("sent", "lost", "outage_ms", "longest_gap_ms", "duplicated", "reordered", "looped", "delay_ms")
    return {
        "from": result.flow.source,
        "to": result.flow.target,
        "status": result.status.value,
        "node_down": result.node_down,
        "newly_cut_off": result.newly_cut_off,
        **{figure: getattr(result, figure) for figure in figures},
        "path_before": [node for node, _ in result.path_before],
        "path_after": [node for node, _ in result.path_after],
        "probe_warning": result.probe_warning,
    }
