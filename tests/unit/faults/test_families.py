"""Flows, steps and reports in a lab with IPv6."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from ipaddress import ip_network

import pytest

from router_lab.api.results import StepReport
from router_lab.errors import InputError
from router_lab.failover.faults import steering
from router_lab.failover.faults.on_node import frr
from router_lab.failover.results import Run, ScenarioResult, StepResult
from router_lab.report import Summary, words
from router_lab.report.as_json import report_json, step_json
from router_lab.report.baseline import Baseline
from router_lab.report.junit import junit_xml
from router_lab.report.page import report_html
from router_lab.report.text import summary_lines
from router_lab.scenarios import Announce, random_scenario
from router_lab.scenarios.load import load_step
from router_lab.scenarios.scenario import default_flows
from router_lab.scenarios.states import BgpEdits, Kind
from tests.unit.faults.short_run import flow

PAIR = "nodes: [A, B]\nlinks: [[A, B]]\n"
ASES = "nodes: {A: {as: 1}, B: {as: 2}}\nlinks: [[A, B]]\n"
BOTH, IPV6 = "families: [ipv4, ipv6]\n", "families: [ipv6]\n"


def names(flows):
    return [str(each) for each in flows]


def run_of(plan, scenario, outages):
    flows = [replace(flow(ms), flow=each) for each, ms in zip(scenario.flows, outages, strict=True)]
    step = StepResult(scenario.steps[0], 5, [0], (-100, 900), 1000, flows, [], [])
    return Run(plan, [ScenarioResult(scenario, 1000, [step])])


def test_a_flow_runs_in_each_family_unless_it_names_one(topology, scenario):
    text = "flows: [{from: A, to: B}, {from: B, to: A, protocol: tcp, family: IPv6}]\nsteps: [wait: 1]"
    plan = topology(BOTH + PAIR)
    flows = scenario(text, plan).flows
    assert names(flows) == ["A → B (IPv4)", "A → B (IPv6)", "B → A (IPv6, TCP)"]
    assert [str(each) for each in flows[2].reversed.addresses(plan)] == [
        "2001:db8:ffff::1",
        "2001:db8:ffff::2",
    ]


def test_a_lab_with_one_family_does_not_name_it(topology):
    assert [(str(each), each.family) for each in default_flows(topology(IPV6 + PAIR))] == [
        ("A → B", "ipv6"),
        ("B → A", "ipv6"),
    ]


def test_a_forbidden_address_takes_only_its_familys_flow_from_the_defaults(topology):
    plan = topology(BOTH + PAIR + 'must_not_reach: [{from: A, to: "2001:db8:ffff::2"}]')
    assert names(default_flows(plan)) == ["A → B (IPv4)", "B → A (IPv4)", "B → A (IPv6)"]


def test_a_program_gives_protocol_and_family_in_any_order(topology):
    keys = {"wait": 1, "flows": [("A", "B", "ipv6", "tcp"), ("B", "A", "tcp", "ipv4"), ("A", "B", "ipv6")]}
    flows = load_step(keys, topology(BOTH + PAIR), (), "fault()").flows
    assert names(flows) == ["A → B (IPv6, TCP)", "B → A (IPv4, TCP)", "A → B (IPv6)"]


@pytest.mark.parametrize(
    ("families", "text", "cause"),
    [
        ("", "flows: [{from: A, to: B, family: ipv6}]\nsteps: [wait: 1]", "the lab has no IPv6"),
        (IPV6, "steps: [announce: {node: A, prefix: 9.0.0.0/8}]", "the lab has no IPv4"),
        (BOTH, "flows: [{from: A, to: B}, {from: A, to: B, family: ipv6}]\nsteps: [wait: 1]", "listed twice"),
        (BOTH, "steps: [announce: {node: A, prefix: default}]", "each family has a default route"),
        (BOTH, 'steps: [announce: {node: A, prefix: "fe80::/64"}]', "no router forwards"),
        (
            BOTH,
            'steps: [withdraw: {node: A, prefix: "2001:db8::/32"}]',
            "10.255.0.1/32, 2001:db8:ffff::1/128",
        ),
    ],
)
def test_what_does_not_fit_the_labs_families_is_refused(topology, scenario, families, text, cause):
    with pytest.raises(InputError, match=cause):
        scenario(text, topology(families + ASES))


def test_the_steps_of_bgp_know_both_families(topology, scenario):
    plan = topology(BOTH + ASES)
    announce, reset = scenario(
        'steps: [announce: {node: A, prefix: "2001:0DB8:9:0::/48"}, reset: A-B]', plan
    ).steps
    assert announce.active == (Announce("A", ip_network("2001:db8:9::/48")),)
    assert {each.version for each in reset.changes[0].active[-1].addresses} == {4, 6}
    assert any("withdraw 2001:" in step.action for step in random_scenario(plan, 60, 1).steps)


def test_frr_gets_a_cost_in_each_version_of_ospf_and_an_ipv6_prefix_in_its_own_family(topology):
    node = topology(BOTH + PAIR + "daemon: frr").nodes["A"]
    for_ospf, for_ospf6 = steering.commands(node, [Kind.COSTS], {"eth1": 7}, BgpEdits())
    assert "ip ospf cost 7" in for_ospf
    assert "ipv6 ospf6 cost 7" in for_ospf6
    lines = frr.prefix_changes("", {"2001:db8::/32": {}}, {"announce": ["2001:db8::/32"], "withdraw": []})
    assert {"address-family ipv6 unicast", "ipv6 route 2001:db8::/32 blackhole 254"} <= set(lines)


def test_reports_tell_the_families_apart(topology, scenario):
    plan = topology(BOTH + PAIR)
    run = run_of(plan, scenario("flows: [{from: A, to: B}]\nsteps: [cut: A-B]", plan), [20, None])
    (step,) = run.steps()
    assert words.remarks(step) == ["1 flow cut off only in IPv6"]
    assert "A → B (IPv6): cut off" in junit_xml(Summary([run]))
    assert report_json(Summary([run]))["single_points_of_failure"][0]["flows"] == [
        {"from": "A", "to": "B", "family": "ipv6"}
    ]
    report = StepReport.model_validate(step_json(step))
    assert (report.flow("A", "B").outage_ms, report.flow("A", "B", family="IPv6").arrives) == (20, False)


def test_daemons_stand_side_by_side_in_each_family(topology, scenario):
    plan = topology(BOTH + PAIR)
    loaded = scenario("name: cut A-B\nflows: [{from: A, to: B}]\nsteps: [cut: A-B]", plan)
    summary = Summary([run_of(plan, loaded, [20, 700]), run_of(plan, loaded, [30, 40])])
    rows = [" ".join(line.split()) for line in summary_lines(summary) if line.strip().startswith("cut A-B (")]
    assert rows == ["cut A-B (IPv6) 700 ms 40 ms", "cut A-B (IPv4) 20 ms 30 ms"]
    assert "<td>cut A-B (IPv6)</td>" in report_html(summary, datetime.now(UTC))


def test_a_report_that_names_no_family_is_the_baseline_of_ipv4_alone(topology, scenario, tmp_path):
    text, plan = "flows: [{from: A, to: B}]\nsteps: [cut: A-B]", topology(PAIR)
    stored = report_json(Summary([run_of(plan, scenario(text, plan), [20])]))
    del stored["scenarios"][0]["steps"][0]["flows"][0]["family"]
    (tmp_path / "before.json").write_text(json.dumps(stored))
    plan = topology(BOTH + PAIR)
    summary = Summary(
        [run_of(plan, scenario(text, plan), [900, 5000])], Baseline.read(tmp_path / "before.json")
    )
    found = report_json(summary)["baseline"]
    assert [each["what"] for each in found["worse"]] == ["outage grew from 20 ms to 900 ms (A → B (IPv4))"]
    assert [each["what"] for each in found["new"]] == ["A → B (IPv6)"]
