"""report.json. docs/reports.md describes every key."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from router_lab.failover.results import FlowResult, Reason, Run, ScenarioResult, StepResult
from router_lab.report import predictions
from router_lab.report.regressions import Comparison
from router_lab.report.summary import Summary
from router_lab.report.trends import Trend
from router_lab.scenarios import Flow
from router_lab.topology.families import Family

FORMAT = 1


def report_json(summary: Summary) -> dict[str, Any]:
    runs = summary.runs
    return {
        "format": FORMAT,
        "lab": runs[0].plan.name,
        "protocol": runs[0].plan.protocol,
        "families": [each.value for each in runs[0].plan.families],
        "passed": summary.passed,
        **_judgement(runs[0]),
        "design_errors": [
            {"where": step.name, "flows": [_name(each.flow) for each in step.result.design_errors]}
            for step in summary.design_errors
        ],
        "single_points_of_failure": [
            {
                point.kind: point.name,
                "flows": [_name(flow) for flow in sorted(point.impact.cut_off, key=str)],
            }
            for point in summary.findings[0].weak_points
        ],
        "baseline": _comparison(summary.comparison) if summary.comparison else None,
        "scenarios": [_scenario(run, scenario) for run in runs for scenario in run.scenarios],
    }


def _judgement(run: Run) -> dict[str, Any]:
    return {"judged_by": run.judged_by.value, "why_observed": run.why_observed}


def _name(flow: Flow) -> dict[str, Any]:
    """A UDP flow has no keys but its nodes, and in a lab with IPv6 its family."""
    of_family = {"family": flow.family.value} if flow.names_family or flow.family is Family.IPV6 else {}
    of_transfer = {"protocol": flow.protocol.value, "mbps": flow.mbps} if flow.is_transfer else {}
    return {"from": flow.source, "to": flow.target, **of_family, **of_transfer}


def _comparison(comparison: Comparison) -> dict[str, Any]:
    return {
        "file": str(comparison.baseline.path),
        "passed": comparison.passed,
        "steps_compared": comparison.steps_compared,
        "judged_by": comparison.baseline.report.judged_by.value,
        "remark": comparison.remark,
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
        **_judgement(run),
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
        "congestion": dict(result.congestion),
        "longest_stall_ms": result.longest_stall_ms,
        "design_errors": len(result.design_errors),
        "captured": len(result.with_cause(Reason.CAPTURED)),
        "leaked": len(result.leaked),
        "oscillation": asdict(result.oscillation) if result.oscillation else None,
        "converged_ms": result.converged_ms,
        "took_ms": result.took_ms,
        "failures": result.failures,
        "warnings": list(result.warnings),
        "expect": [
            {"figure": check.figure.value, "limit": check.limit, "found": check.found, "passed": check.passed}
            for check in result.checks
        ],
        "flows": [_flow(flow) for flow in result.flows],
        "repairs": [asdict(repair) for repair in result.repairs],
        "prediction": predictions.as_json(result.agreement) if result.agreement else None,
        "route_changes": [asdict(change) for change in result.route_changes],
    }


def _flow(result: FlowResult) -> dict[str, Any]:
    figures = ("sent", "lost", "outage_ms", "longest_gap_ms", "duplicated", "reordered", "looped", "delay_ms")
    return {
        **_name(result.flow),
        "protocol": result.flow.protocol.value,
        "family": result.flow.family.value,
        "status": result.status.value,
        "node_down": result.node_down,
        "newly_cut_off": result.newly_cut_off,
        "has_physical_path": result.has_physical_path,
        "arrives_when_healthy": result.arrives_when_healthy,
        "design_error": result.is_design_error,
        **{figure: getattr(result, figure) for figure in figures},
        "lost_to_congestion": result.lost_to_congestion,
        "congestion": dict(result.congestion),
        **(asdict(result.transfer) if result.transfer else {}),
        "path_before": [node for node, _ in result.path_before],
        "path_after": [node for node, _ in result.path_after],
        **({"path_back": [node for node, _ in result.path_back]} if result.transfer else {}),
        "as_path_before": list(result.as_path_before),
        "as_path_after": list(result.as_path_after),
        "cause": asdict(result.cause) if result.cause else None,
        "leaked_by": result.leaked_by,
        "probe_warning": result.probe_warning,
    }
