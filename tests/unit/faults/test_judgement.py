"""What the reports say of the way of judging, and of design errors."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest

from router_lab.failover.results import Run, ScenarioResult, Status
from router_lab.failover.verdict import judged
from router_lab.report import Summary
from router_lab.report.as_json import report_json
from router_lab.report.baseline import Baseline
from router_lab.report.junit import junit_xml
from router_lab.report.page import report_html
from router_lab.report.text import summary_lines
from router_lab.scenarios.scenario import default_flows
from tests.unit.faults.short_run import flow, result

WHY = "R2 has its own configuration"
CALLED_OUT = "1 flow cut off, though a physical path is left (C1 → C3); the way from C1 to C3 ends at R4"


@pytest.fixture
def cut_off(lab, scenario):
    def run(why_observed, expect="{}", **changes):
        loaded = scenario(f"steps: [{{cut: far, expect: {expect}}}]")
        status = Status.DESIGN_ERROR if why_observed else Status.UNREACHABLE
        lost = replace(flow(None), **{"status": status, "has_physical_path": True} | changes)
        step = judged(replace(result(loaded.steps[0], 0), flows=[lost]))
        return Summary([Run(lab, [ScenarioResult(loaded, 1000, [step], why_observed=why_observed)])])

    return run


def texts(summary):
    return "\n".join(summary_lines(summary)), report_html(summary, datetime.now(UTC)), junit_xml(summary)


def test_by_observation_a_design_error_fails_its_step(cut_off):
    summary = cut_off(WHY)
    assert not summary.passed
    for text in texts(summary):
        assert f"Judged by observation, since {WHY}" in text
        assert CALLED_OUT in text
        assert "expected" not in text
    report = report_json(summary)
    assert (report["judged_by"], report["why_observed"]) == ("observation", WHY)
    assert report["design_errors"] == [{"where": "s, step 1: cut far", "flows": [{"from": "C1", "to": "C3"}]}]


def test_a_step_may_expect_it_and_it_is_still_called_out(cut_off):
    summary = cut_off(WHY, "{unreachable: 1}")
    assert summary.passed
    assert f"{CALLED_OUT}; the step expects that" in "\n".join(summary_lines(summary))
    assert not cut_off(WHY, "{unreachable: 0}").passed


def test_by_the_plan_it_is_only_called_out(cut_off):
    summary = cut_off(None)
    assert summary.passed
    assert "Design error" in summary.outcome
    assert all("Judged by the plan" in text and CALLED_OUT in text for text in texts(summary))
    (step,) = report_json(summary)["scenarios"][0]["steps"]
    assert (step["flows"][0]["status"], step["flows"][0]["design_error"]) == (
        "unreachable, as expected",
        True,
    )


@pytest.mark.parametrize("cause", [{"has_physical_path": False}, {"arrives_when_healthy": False}])
def test_no_path_or_a_flow_that_never_arrives_is_no_design_error(cut_off, cause):
    summary = cut_off(WHY, status=Status.UNREACHABLE, **cause)
    assert summary.passed
    assert report_json(summary)["design_errors"] == []


def test_a_baseline_that_was_judged_the_other_way_is_compared_with_a_remark(cut_off, tmp_path):
    (tmp_path / "old.json").write_text(json.dumps(report_json(cut_off(WHY))))
    baseline = Baseline.read(tmp_path / "old.json")
    same, other = (Summary(cut_off(why).runs, baseline).comparison for why in (WHY, None))
    assert (same.remark, same.passed, other.passed) == (None, True, True)
    assert "The baseline was judged by observation and this run by the plan" in other.scope
    assert Baseline.read(Path(__file__).with_name("released") / "report.json").report.judged_by == "plan"


@pytest.mark.parametrize(
    ("rules", "flows"),
    [
        ("{from: A, to: B}", ["B → A"]),
        ("{from: A, to: 10.9.0.2}", ["B → A"]),
        ("{from: A, to: B, port: 22}", ["A → B", "B → A"]),
        ("{from: A, to: B}, {from: B, to: A}", ["R → S", "S → R"]),
    ],
)
def test_default_flows_leave_out_what_must_not_be_reached(topology, rules, flows):
    plan = topology(f"""
        nodes: {{R: , S: , A: {{role: client}}, B: {{role: client}}}}
        links: [[R, S], [R, A], {{subnet: 10.9.0.0/24, nodes: {{S: , B: {{address: 10.9.0.2}}}}}}]
        must_not_reach: [{rules}]
    """)
    assert list(map(str, default_flows(plan))) == flows
