"""What the reports say BGP did to a flow, given the path on which its packets were seen."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from ipaddress import IPv4Network
from itertools import pairwise

import pytest

from router_lab import project
from router_lab.failover.causes import Causes
from router_lab.failover.oscillation import oscillation_in
from router_lab.failover.results import Run, ScenarioResult, Status, StepResult
from router_lab.failover.verdict import judged
from router_lab.observe.route_watch import RouteEvent
from router_lab.report import Summary
from router_lab.report.as_json import report_json
from router_lab.report.baseline import Baseline
from router_lab.report.junit import junit_xml
from router_lab.report.page import report_html
from router_lab.report.text import summary_lines
from router_lab.scenarios import Flow, failure_state_of
from router_lab.topology import load_plan
from tests.unit.faults.short_run import flow

USUAL = "laptop Home East T2 T1b T1a West Shop web"
THROUGH_BANK = "laptop Home East Bank West Shop web"
HIJACK = "announce: {node: T2, prefix: 203.0.113.0/25}"


@pytest.fixture(scope="module")
def internet():
    return load_plan(project.ROOT / "inventory/examples/internet.yml")


@pytest.fixture
def seen(scenario, internet):
    """A run of one step, after which a flow's packets go this way. It is judged by observation."""

    def run(step, after, before=USUAL, plan=internet):
        def visits(text):
            links = {frozenset(end.node for end in link.ends): name for name, link in plan.links.items()}
            nodes = text.split()
            return [(nodes[0], ""), *((b, links[frozenset((a, b))]) for a, b in pairwise(nodes))]

        loaded, arrives = scenario(f"steps: [{step}]", plan), after.split()[-1] == before.split()[-1]
        outcome = replace(
            flow(0 if arrives else None),
            flow=Flow(before.split()[0], before.split()[-1]),
            status=Status.DELIVERED if arrives else Status.DESIGN_ERROR,
            path_before=visits(before),
            path_after=visits(after),
            has_physical_path=True,
        )
        explained = Causes(plan, failure_state_of(loaded.steps[0].active)).explained(outcome)
        result = judged(StepResult(loaded.steps[0], 5, [0], (-100, 900), 1000, [explained], [], []))
        return Run(plan, [ScenarioResult(loaded, 1000, [result])])

    return run


def only_flow(run):
    return next(run.steps()).flows[0]


def test_every_report_names_the_hijacker_and_blames_no_router(seen):
    summary = Summary([seen(HIJACK, "laptop Home East T2")])
    said = "captured by T2 (AS 64502), which announces 203.0.113.0/25"
    for text in (
        "\n".join(summary_lines(summary)),
        junit_xml(summary),
        report_html(summary, datetime.now(UTC)),
    ):
        assert said in text
        assert "design error" not in text.lower()
    report = report_json(summary)
    assert report["passed"]
    assert report["single_points_of_failure"] == []
    cause = report["scenarios"][0]["steps"][0]["flows"][0]["cause"]
    assert cause == {"kind": "captured", "text": said, "node": "T2", "prefix": "203.0.113.0/25"}


def test_a_flow_that_dies_elsewhere_during_a_hijack_is_still_a_design_error(seen):
    assert only_flow(seen(HIJACK, "laptop Home East")).is_design_error


@pytest.mark.parametrize(("block", "is_hijack"), [("9.9.9.0/24", True), ("9.0.0.0/8", False)])
def test_a_topologys_own_announcement_captures_only_if_it_is_no_wider_block(seen, topology, block, is_hijack):
    plan = topology(
        f"nodes: {{A: {{as: 1}}, P: {{as: 2, announce: [{block}]}}, B: {{as: 3}}, h: {{role: client}}}}\n"
        "links: [[A, P], [P, B], {nodes: [B, h], subnet: 9.9.9.0/24}]"
    )
    assert bool(only_flow(seen("wait: 1", "A P", "A P B h", plan)).cause) is is_hijack


def test_a_withdrawal_is_named(seen):
    cause = only_flow(seen("withdraw: {node: Shop, prefix: 203.0.113.0/24}", "laptop Home")).cause
    assert cause.text == "cut off, since Shop withdrew 203.0.113.0/24"


def test_policy_is_blamed_only_where_every_path_has_a_valley(seen):
    assert only_flow(seen("cut: T1b-T2", "laptop Home")).cause.text == (
        "forbidden by policy: Bank (AS 65002) carries no traffic from its provider East to its provider West"
    )
    assert only_flow(seen("cut: T1a-T1b", "laptop Home")).is_design_error
    assert only_flow(seen("{cut: T1b-T2, leak: Bank}", "laptop Home")).is_design_error


def test_a_rule_that_rejects_the_backup_route_is_policy(seen, topology):
    plan = topology(
        "nodes: {A: {as: 1, agent: {bgp: {neighbors: [{node: C, import: [{action: reject}]}]}}},"
        " B: {as: 2}, C: {as: 3}}\nlinks: [[A, B], [B, C], [A, C]]"
    )
    assert "an import or export rule" in only_flow(seen("cut: A-B", "A", "A B", plan)).cause.text


def test_a_leak_shows_both_as_paths_and_fails_its_limit(seen):
    run = seen("{leak: Bank, expect: {leaked: 0}}", THROUGH_BANK)
    assert next(run.steps()).failures == ["leaked: expected at most 0, found 1 (laptop → web)"]
    assert (
        "1 flow drawn through Bank by its leak (laptop → web);"
        " its AS path was 65003 64511 64502 64501 64510 65001, and is 65003 64511 65002 64510 65001"
    ) in "\n".join(summary_lines(Summary([run])))


def test_a_flow_to_the_leakers_own_as_is_not_leaked(seen):
    way = "laptop Home East Bank vault"
    assert only_flow(seen("leak: Bank", way, way)).leaked_by is None


def test_a_leak_that_the_baseline_withstood_is_worse(seen, tmp_path):
    (tmp_path / "before.json").write_text(json.dumps(report_json(Summary([seen("leak: Bank", USUAL)]))))
    summary = Summary([seen("leak: Bank", THROUGH_BANK)], Baseline.read(tmp_path / "before.json"))
    assert [each["what"] for each in report_json(summary)["baseline"]["worse"]] == [
        "1 flow newly drawn through a leak (laptop → web)"
    ]


def test_only_routes_that_are_still_changing_oscillate():
    def changes(*times):
        return [RouteEvent(time, "A", IPv4Network("9.0.0.0/8"), None) for time in times]

    assert oscillation_in(changes(1, 2, 3, 4, 5, 6, 19), 0, 20) is None  # path hunting, and one late change
    assert str(oscillation_in(changes(*range(20)), 0, 20)) == (
        "the routes oscillate: those to 9.0.0.0/8 on A changed 10 times in the last 10 s."
    )
