"""Limits, flows that are cut off, and `strict`."""

from dataclasses import replace

import pytest

from router_lab.analysis import Expected
from router_lab.failover.results import Status
from router_lab.failover.verdict import judged
from router_lab.failover_job.request import EXAMPLES, Request
from router_lab.report import Summary
from router_lab.scenarios import failure_state_of, load_scenario
from tests.invented_runs import invented_run
from tests.unit.faults.short_run import lab_of_example

ONE = "flows: [{from: C1, to: C3}]\n"
TWO = "flows: [{from: C1, to: C3}, {from: C1, to: C2}]\n"


@pytest.fixture
def steps(lab, scenario):
    return lambda text: list(invented_run(lab, [scenario(text)]).steps())


@pytest.mark.parametrize(
    "figure", ["outage_ms", "longest_gap_ms", "lost", "duplicated", "reordered", "delay_ms"]
)
def test_a_limit_that_no_flow_was_held_to_fails(steps, figure):
    (step,) = steps(ONE + f"steps: [{{cut: far, expect: {{{figure}: 500}}}}]")
    assert step.failures == [
        f"{figure}: expected at most 500, but no flow could be held to it (C1 → C3: it was cut off)"
    ]


def test_it_is_skipped_where_the_step_expects_flows_to_be_unreachable(steps):
    (step,) = steps(ONE + "strict: true\nsteps: [{cut: far, expect: {lost: 500, unreachable: 1}}]")
    assert [check.passed for check in step.checks] == [None, True]
    assert (step.passed, step.warnings) == (True, [])


def test_a_limit_on_a_flow_whose_own_node_was_down_fails(steps):
    text = "steps: [power_off: C3, {restore: all, expect: {outage_ms: 9, unreachable: 0}}]"
    (failure,) = steps(ONE + text)[1].failures
    assert failure.endswith("no flow could be held to it (C1 → C3: one of its own nodes was down)")


def test_a_limit_fails_if_no_packet_was_sent_or_the_routes_never_came_right(steps):
    (step,) = steps(ONE + "steps: [{wait: 1, expect: {lost: 0, looped: 0, converged_ms: 60000}}]")
    assert step.passed
    empty = judged(replace(step, converged_ms=None, flows=[replace(step.flows[0], sent=0)]))
    assert [check.passed for check in empty.checks] == [False] * 3


def test_some_flows_cut_off_is_a_warning_and_with_strict_a_failure(steps):
    text = TWO + "steps: [{cut: far, expect: {outage_ms: 500}}, {wait: 1}, {restore: all}]"
    told = "1 of 2 flows was cut off (C1 → C3). If that is meant, give the step `expect: {unreachable: 1}`"
    assert [(step.passed, len(step.warnings)) for step in steps(text)] == [(True, 1), (True, 1), (True, 0)]
    assert steps(text)[0].checks[0].text.endswith("found 0 in the 1 of 2 flows held to it")
    assert steps(text)[0].warnings == [f"with `strict`, this would fail: {told}"]
    assert [step.failures for step in steps("strict: true\n" + text)] == [[f"strict: {told}"]] * 2 + [[]]


def test_strict_spares_a_flow_whose_own_node_is_down_but_says_that_limits_missed_it(steps):
    (step,) = steps(TWO + "strict: true\nsteps: [{power_off: C3, expect: {lost: 0}}]")
    assert step.passed
    assert step.warnings == [
        "1 of 2 flows was not held to the limits (C1 → C3): one of its own nodes was down"
    ]


def test_a_flow_that_has_a_way_and_delivers_nothing_is_cut_off(steps):
    (step,) = steps(ONE + "steps: [{lose: {link: far, percent: 99.99}, expect: {unreachable: 0}}]")
    broken = replace(step, flows=[replace(step.flows[0], status=Status.BROKEN)])
    assert judged(broken).failures == ["unreachable: expected at most 0, found 1 (C1 → C3)"]


def test_the_last_line_warns_of_a_sweep_that_cut_flows_off_and_strict_fails_it(lab):
    lenient, strict = (
        Summary([invented_run(lab, Request(lab, strict=s).scenarios())]) for s in (False, True)
    )
    assert (
        lenient.outcome
        == "22 scenarios passed. Warning: flows were cut off during 17 steps, which --strict would fail."
    )
    assert strict.outcome == "17 of 22 scenarios failed."


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yml")), ids=lambda path: path.stem)
def test_each_example_is_strict_and_expects_what_it_cuts_off(path, lab):
    plan = lab_of_example(path)
    example = load_scenario(path, plan)
    assert example.strict
    for step in example.steps:
        expected = Expected(plan, failure_state_of(step.active))
        cut_off = [flow for flow in example.flows if not expected.reaches(flow.source, flow.target)]
        assert len(cut_off) == step.expect.get("unreachable", 0)


def test_a_limit_fails_in_a_lab_that_has_no_flow(topology, scenario):
    plan = topology("nodes: [A]\nlinks: [[A]]")
    (step,) = invented_run(plan, [scenario("steps: [{stop: A, expect: {lost: 0}}]", plan)]).steps()
    assert step.failures == ["lost: expected at most 0, but there is no flow to hold to it"]
