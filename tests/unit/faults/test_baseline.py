"""`failover --baseline`. released/ holds a scenario, and the report that the first release wrote of it."""

import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from router_lab.errors import InputError
from router_lab.failover_job.request import Request
from router_lab.report import Summary, write_reports
from router_lab.report.baseline import Baseline, StoredFlow
from router_lab.report.regressions import Trend
from router_lab.report.text import summary_lines
from router_lab.scenarios import Flow, sweep
from router_lab.topology import Daemon, load_plan
from tests.invented_runs import invented_run
from tests.unit.commands import run_command

RELEASED = Path(__file__).with_name("released")
RING = "nodes: [A, B, C]\nlinks: [[A, B], [B, C], [A, C]]"
LINE = "nodes: [A, B, C]\nlinks: [[B, C], [A, B]]"  # in this order, B's interfaces swap their names
STEPS = "flows: [{from: C1, to: C3}, {from: C1, to: C2}]\nsteps: [cut: far, restore: all]"


@pytest.fixture
def against(tmp_path):
    def summary(before, now, **options):
        write_reports(Summary(before), tmp_path)
        return Summary(now, Baseline.read(tmp_path / "report.json", **options))

    return summary


def told(summary, trend):
    return [f"{each.where}: {each.text}" for each in summary.comparison.with_trend(trend)]


def timed(run, ms, **changes):
    """The same run, in which every outage and recovery took `ms`."""

    def step(result):
        flows = [f if f.outage_ms is None else replace(f, outage_ms=ms, **changes) for f in result.flows]
        return replace(result, flows=flows)

    return replace(
        run, scenarios=[replace(each, steps=list(map(step, each.steps))) for each in run.scenarios]
    )


def test_a_source_without_power_loses_nothing_and_yet_does_not_arrive():
    flow = {"from": "A", "to": "B", "status": "unreachable, as expected", "outage_ms": None}
    assert not StoredFlow.model_validate(flow | {"sent": 90, "lost": 0, "path_after": ["A"]}).arrives


def test_a_run_does_not_differ_from_itself(lab, against):
    run = invented_run(lab, sweep(lab))
    summary = against([run], [run])
    assert (summary.passed, summary.comparison.steps_compared) == (True, 44)
    assert [told(summary, trend) for trend in Trend] == [[]] * 4


def test_taking_a_link_away_fails_and_putting_it_back_is_better(topology, against, tmp_path):
    ring, line = (timed(invented_run(plan, sweep(plan)), 5) for plan in map(topology, (RING, LINE)))
    worse = against([ring], [line])
    assert sorted(told(worse, Trend.WORSE)[:3]) == [
        "cut A-B: link A-B is a new single point of failure",
        "cut B-C: link B-C is a new single point of failure",
        "power off B: router B is a new single point of failure",
    ]
    assert "power off B: 2 flows newly cut off (A → C, C → A)" in told(worse, Trend.WORSE)
    assert [each.split(":")[0] for each in told(worse, Trend.GONE)] == [
        "shut A eth2 (A-C)",
        "shut C eth2 (A-C)",
        "cut A-C",
    ]
    assert told(worse, Trend.NEW) == told(worse, Trend.BETTER) == []

    write_reports(worse, tmp_path)
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["passed"], report["baseline"]["passed"], line.passed) == (False, False, True)
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("failures") == "1"
    for output in ("\n".join(summary_lines(worse)), (tmp_path / "report.html").read_text()):
        assert all(
            each["what"] in output for each in report["baseline"]["worse"] + report["baseline"]["gone"]
        )

    better = against([line], [ring])
    assert better.passed
    assert {
        "router B: no longer a single point of failure",
        "power off B: 2 flows no longer cut off (A → C, C → A)",
    } <= set(told(better, Trend.BETTER))
    assert "cut A-C: the baseline lacks this scenario" in told(better, Trend.NEW)


@pytest.mark.parametrize(
    ("ms", "options", "grown"),
    [
        (600, {}, []),
        (601, {}, ["outage"] * 2),
        (301, {"tolerance_ms": 0}, ["outage"] * 2),
        (2600, {}, ["outage"] * 2),
        (2601, {}, ["outage", "outage", "recovery"]),
    ],
)
def test_a_time_may_grow_by_the_stated_tolerance(lab, scenario, against, ms, options, grown):
    run = invented_run(lab, [scenario(STEPS)])
    slower = against([timed(run, 200)], [timed(run, ms)], **options)
    assert [
        each.text.split(" grew from 200 ms to ")[0] for each in slower.comparison.with_trend(Trend.WORSE)
    ] == grown
    assert slower.passed == (not grown)
    faster = against([timed(run, ms)], [timed(run, 200)], **options)
    assert (faster.passed, len(told(faster, Trend.BETTER))) == (True, len(grown))


def test_a_flow_is_held_to_its_own_outage_unless_it_takes_another_path(lab, scenario, against):
    run = invented_run(lab, [scenario(STEPS.replace("cut: far, restore: all", "wait: 1"))])
    (whole,) = run.scenarios
    (step,) = whole.steps
    one_slow = replace(step, flows=[replace(step.flows[0], outage_ms=900), step.flows[1]])
    before = replace(run, scenarios=[replace(whole, steps=[one_slow])])
    assert told(against([before], [timed(run, 900)]), Trend.WORSE) == [
        "s, step 1: wait 1 s: outage grew from 0 ms to 900 ms (C1 → C2)"
    ]
    assert against([before], [timed(run, 900, path_before=[("C1", "")])]).passed


def test_steps_and_flows_may_come_and_go(lab, scenario, against):
    edited = "flows: [{from: C1, to: C3}, {from: C2, to: C1}]\nsteps: [wait: 1, cut: far]"
    summary = against(*([invented_run(lab, [scenario(text)])] for text in (STEPS, edited)))
    assert (summary.passed, summary.comparison.steps_compared) == (True, 1)
    assert told(summary, Trend.NEW) == [
        "s, step 1: wait 1 s: the baseline lacks this step",
        "1 flow: C2 → C1",
    ]
    assert told(summary, Trend.GONE) == ["s, step 2: restore all: this step was not run", "1 flow: C1 → C2"]


def test_a_new_router_does_not_shift_the_sample_of_flows(topology, tmp_path):
    plan = topology("base: ring:40")
    before = sweep(plan)[:1]
    write_reports(Summary([invented_run(plan, before)]), tmp_path)
    grown = topology("base: ring:41")
    assert not set(before[0].flows) & set(sweep(grown)[0].flows)
    baseline = Request(grown, baseline_file=str(tmp_path / "report.json")).baseline()
    (flows,) = {each.flows for each in baseline.with_its_sample(grown, sweep(grown))}
    added = set(flows) - set(before[0].flows)
    assert len(flows) == len(before[0].flows) + len(added)
    assert {"R41" in (flow.source, flow.target) for flow in added} == {True}


def test_a_single_point_of_failure_that_was_not_tried_again_is_gone_and_not_better(lab, against):
    whole = invented_run(lab, sweep(lab))
    one_port = replace(
        whole, scenarios=[s for s in whole.scenarios if s.scenario.name == "shut R2 eth1 (west)"]
    )
    summary = against([whole], [one_port])
    assert told(summary, Trend.BETTER) == []
    assert "link west: was a single point of failure, and this run cannot tell" in told(summary, Trend.GONE)


def test_each_daemon_is_held_against_its_own_run_or_the_only_one(lab, scenario, against):
    agent, frr = (
        invented_run(load_plan(lab.source, d), [scenario(STEPS)]) for d in (Daemon.AGENT, Daemon.FRR)
    )
    fast, slow = timed(agent, 5), timed(frr, 900)
    assert against([fast, slow], [slow, fast]).passed
    assert not against([fast], [slow]).passed


def test_a_baseline_that_the_run_writes_over_is_compared_and_kept(lab, scenario, against, tmp_path):
    run = invented_run(lab, [scenario(STEPS)])
    summary = against([timed(run, 5)], [timed(run, 900)])
    before = (tmp_path / "report.json").read_text()
    write_reports(summary, tmp_path)
    assert json.loads((tmp_path / "report.json").read_text())["baseline"]["worse"]
    assert (tmp_path / "report.previous.json").read_text() == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_released_report_is_read_by_its_packets(tmp_path, encoding):
    (tmp_path / "old.json").write_text((RELEASED / "report.json").read_text(), encoding, newline="\r\n")
    baseline = Baseline.read(tmp_path / "old.json")
    (scenario,) = baseline.scenarios("agent").values()
    # It calls R1 a single point of failure, and two flows unreachable that lost nothing while R1 was frozen.
    assert [sum(flow.arrives for flow in step.flows) for step in scenario.steps] == [3, 3, 2, 3, 3, 3]
    assert baseline.weak_points == {("link", "shared"): {Flow("C1", "R3")}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot be read: No such file"),
        ("", "is not a report.json"),
        ("<!DOCTYPE html>", "is not a report.json"),
        ("[" * 100_000, "is not a report.json"),
        ('{"passed": true}', r"is not a report.json of `failover` \(format: Field required"),
        ('{"format": 2}', "has a format that this release cannot read"),
        ((RELEASED / "report.json").read_text()[:5000], "EOF while parsing"),
        (
            (RELEASED / "report.json")
            .read_text()
            .replace('"outage_ms": 0,', '"outage_ms": NaN,')
            .replace('"outage_ms": 0.0,', '"outage_ms": NaN,'),
            "outage_ms",
        ),
        ((RELEASED / "report.json").read_text(), 'nothing to compare. It holds: "design" with agent.'),
    ],
    ids=range(9),
)
def test_a_bad_baseline_is_refused(lab, tmp_path, text, message):
    if text is not None:
        (tmp_path / "old.json").write_text(text)
    with pytest.raises(InputError, match=f"the baseline .*old.json: .*{message}"):
        Request(lab, baseline_file=str(tmp_path / "old.json")).baseline()


def test_the_command_refuses_it_before_it_looks_for_the_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "never-built.yml").write_text(RING)
    done = run_command("failover", "-i", "never-built.yml", "--baseline", "old.json")
    assert done.exit_code == 1
    assert "the baseline old.json: cannot be read" in done.stderr
    assert not (tmp_path / "reports").exists()
