"""TCP flows and congestion: in a scenario file, against `expect`, in the reports and against a baseline."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from router_lab.api.results import StepReport
from router_lab.errors import InputError
from router_lab.failover.results import Run, ScenarioResult, Status
from router_lab.failover.verdict import judged
from router_lab.report import Summary
from router_lab.report.as_json import report_json, step_json
from router_lab.report.baseline import Baseline
from router_lab.report.junit import junit_xml
from router_lab.report.text import Table, summary_lines
from router_lab.report.trends import Trend
from router_lab.scenarios import Flow, Transport
from router_lab.scenarios.load import load_step
from tests.unit.faults.short_run import flow, result, transfer

BOTH = "flows: [{from: C1, to: C3}, {from: C1, to: C3, protocol: TCP}]\n"
WAIT = "steps: [wait: 1]"


@pytest.fixture
def run_of(lab, scenario):
    def made(*flows, expect="{}"):
        loaded = scenario(BOTH + f"steps: [{{cut: far, expect: {expect}}}]")
        step = judged(replace(result(loaded.steps[0], 0), flows=flows))
        return Run(lab, [ScenarioResult(loaded, 1000, [step])])

    return made


@pytest.fixture
def differences(tmp_path):
    def found(before, now, edit=lambda report: None):
        edit(report := report_json(Summary([before])))
        (tmp_path / "old.json").write_text(json.dumps(report))
        comparison = Summary([now], Baseline.read(tmp_path / "old.json")).comparison
        return [f"{trend}: {each.text}" for trend in Trend for each in comparison.with_trend(trend)]

    return found


def congested(lost):
    return replace(flow(0), lost=lost, congestion={"west": lost} if lost else {})


def test_a_udp_and_a_tcp_flow_may_join_one_pair_and_a_transfer_always_has_a_cap(scenario, lab):
    assert scenario(BOTH + WAIT).flows == (Flow("C1", "C3"), Flow("C1", "C3", Transport.TCP, 100))
    given = [("C1", "C3", "tcp"), {"from": "C3", "to": "C1", "protocol": "tcp", "mbps": 2.5}]
    assert [each.mbps for each in load_step({"wait": 1, "flows": given}, lab, (), "").flows] == [100, 2.5]


@pytest.mark.parametrize(
    ("flows", "expect", "message"),
    [
        ("{from: C1, to: C3, mbps: 5}", "", '"mbps" caps a TCP flow'),
        ("{from: C1, to: C3, protocol: sctp}", "", 'must be "udp" or "tcp"'),
        ("{from: C1, to: C3, protocol: tcp, mbps: 0}", "", "mbps must be greater than or equal to 0.1"),
        ("{from: C1, to: C3, protocol: tcp}, {from: C1, to: C3, protocol: tcp, mbps: 1}", "", "listed twice"),
        ("{from: C1, to: C3, protocol: tcp, mbps: 2000}, {from: C3, to: C1, protocol: tcp}", "", "together"),
        ("{from: C1, to: C3, protocol: tcp}", "outage_ms: 5", '"outage_ms" is a figure of UDP flows'),
        ("{from: C1, to: C3}", "min_mbps_after: 5", '"min_mbps_after" is a figure of TCP flows'),
    ],
)
def test_what_could_not_take_effect_is_refused(scenario, flows, expect, message):
    with pytest.raises(InputError, match=message):
        scenario(f"flows: [{flows}]\nsteps: [{{wait: 1, expect: {{{expect}}}}}]")


def test_a_rate_without_a_udp_flow_is_warned_of(scenario):
    (warning,) = scenario("rate: 5\nflows: [{from: C1, to: C3, protocol: tcp}]\n" + WAIT).warnings
    assert '"rate" has no effect' in warning


def test_each_limit_is_held_against_the_flows_that_have_its_figure(run_of):
    expect = "{outage_ms: 30, longest_stall_ms: 500, resets: 0, min_mbps_during: 40, min_mbps_after: 50}"
    (step,) = run_of(flow(20), transfer(), expect=expect).steps()
    assert step.failures == [
        "longest_stall_ms: expected at most 500, found 620 (C1 → C3 (TCP))",
        "min_mbps_after: expected at least 50, found 9.5 (C1 → C3 (TCP))",
    ]
    assert (step.outage_ms, step.longest_stall_ms, step.warnings) == (20, 620, [])


def test_a_transfer_that_is_cut_off_misses_its_throughput_unless_that_is_expected(run_of):
    dead = replace(transfer(mbps_after=0, longest_stall_ms=None), status=Status.UNREACHABLE)
    (step,) = run_of(dead, expect="{min_mbps_after: 1}").steps()
    assert step.failures == ["min_mbps_after: expected at least 1, found 0 (C1 → C3 (TCP))"]
    (step,) = run_of(dead, expect="{min_mbps_after: 1, unreachable: 1}").steps()
    assert [check.passed for check in step.checks] == [None, True]


def test_every_output_gives_a_transfers_figures_and_names_the_full_link(run_of):
    run = run_of(congested(300), transfer(resets=1))
    (step,) = run.steps()
    line = (
        "C1 → C3 (TCP): 100 Mbit/s before, 40.0 during, 9.5 after (cap 100); longest stall 620 ms;"
        " up to 400 ms of it is TCP's back-off; the connection broke"
    )
    terminal = [*Table([run.scenarios[0].scenario]).step(step), *summary_lines(Summary([run]))]
    junit = ElementTree.fromstring(junit_xml(Summary([run])).encode()).find(".//system-out").text
    for text in ("\n".join(terminal), junit):
        assert line in text
        assert "300 packets lost to congestion on west" in text
    reported = StepReport.model_validate(step_json(step))
    udp, tcp = reported.flow("C1", "C3"), reported.flow("C1", "C3", "tcp")
    assert (udp.lost, udp.outage_ms, udp.congestion, udp.mbps_after) == (300, 0, {"west": 300}, None)
    assert (tcp.mbps_after, tcp.longest_stall_ms, tcp.resets, tcp.outage_ms) == (9.5, 620, 1, None)


@pytest.mark.parametrize(
    ("now", "found"),
    [
        ({"mbps_after": 8, "mbps_during": 1}, []),
        ({"longest_stall_ms": 1440, "backoff_ms": 800}, []),
        ({"longest_stall_ms": 3100, "backoff_ms": 1600}, ["worse: longest stall grew from 620 ms to 3.10 s"]),
        ({"mbps_after": 4}, ["worse: throughput after the step fell from 9.5 to 4.0 Mbit/s"]),
        ({"mbps_after": 100}, ["better: throughput after the step rose from 9.5 to 100 Mbit/s"]),
        ({"resets": 1}, ["worse: the connection broke 1 time, and 0 in the baseline"]),
    ],
)
def test_a_transfer_against_its_baseline(run_of, differences, now, found):
    told = differences(run_of(flow(0), transfer()), run_of(flow(0), transfer(**now)))
    assert told == [f"{each} (C1 → C3 (TCP))" for each in found]


def test_more_congestion_is_worse_than_the_baseline(run_of, differences):
    assert differences(run_of(congested(100)), run_of(congested(150))) == []
    assert differences(run_of(congested(0)), run_of(congested(400))) == [
        "worse: loss to congestion grew from 0% to 40% of the packets (on west)"
    ]


def test_an_early_baseline_called_the_same_congestion_an_outage(run_of, differences):
    def as_released(report):
        del report["scenarios"][0]["steps"][0]["flows"][0]["lost_to_congestion"]

    told = differences(run_of(flow(400)), run_of(congested(400)), as_released)
    assert not [each for each in told if each.startswith("worse")]
