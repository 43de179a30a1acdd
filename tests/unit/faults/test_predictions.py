"""`failover --worst` without a lab: which failures it takes, and when predicted and measured agree."""

from dataclasses import replace
from datetime import datetime

import pytest
from click.testing import CliRunner

from router_lab.cli import routerlab
from router_lab.errors import LabError
from router_lab.failover.agreement import LoadAgreement, LoadTest
from router_lab.failover.prediction import Prediction
from router_lab.failover.results import Run, ScenarioResult, Status
from router_lab.failover_job.request import Request
from router_lab.observe.loads import Scale
from router_lab.report import Summary
from router_lab.report.as_json import step_json
from router_lab.report.page import report_html
from router_lab.report.text import summary_lines
from router_lab.scenarios import Cut, Flow, PowerOff, failure_state_of
from router_lab.scenarios.scenario import MOST_DEFAULT_FLOWS
from tests.invented_runs import invented_run
from tests.worst_case import DEMANDS, TOPOLOGY

RING = "nodes: [A, B, C, D, E, S]\nlinks: [[A, B], [B, C], [C, D], [D, E], [E, A], [C, S]]\n"


def test_the_scenarios_are_the_first_rows_of_the_ranking(topology, tmp_path):
    (tmp_path / "d.csv").write_text(DEMANDS)
    request = Request(topology(TOPOLOGY), worst=3, failures=2, demands=str(tmp_path / "d.csv"))
    rows = [group.first.failure for group in request.worst_failures.ranked().groups[:3]]
    for scenario, failure in zip(request.scenarios(), rows, strict=True):
        breaking, restoring = scenario.steps
        assert (scenario.name, failure_state_of(breaking.active)) == (failure.name, failure.state)
        assert (breaking.is_predicted, restoring.is_predicted, restoring.active) == (True, False, ())
        assert scenario.demands[Flow("G", "A")] == 60


def test_what_cannot_be_pulled_is_shut_and_named_so(topology):
    request = Request(topology(RING), worst=1, only=["C"])
    (scenario,) = request.scenarios(lambda fault: not isinstance(fault, Cut | PowerOff))
    assert scenario.name == "shut all of C"


def test_a_ranking_with_too_few_rows_says_so(topology):
    (scenario,) = Request(topology(RING), worst=5, only=["A-B"]).scenarios()
    assert "only 1 row" in scenario.warnings[0]


def test_a_large_lab_measures_a_sample_with_every_fate_and_says_so(topology):
    plan = topology("base: topohub:sndlib/germany50")
    (scenario,) = Request(plan, worst=1, failures=2, only=["Nuernberg-Regensburg", "Muenchen"]).scenarios()
    assert len(scenario.flows) == MOST_DEFAULT_FLOWS
    measured = invented_run(plan, [scenario]).scenarios[0].steps[0]
    fates = {(each.arrives, each.node_down, each.path_before == each.path_after) for each in measured.flows}
    assert fates == {(False, True, False), (False, False, False), (True, False, False), (True, False, True)}
    (note,) = Prediction(plan, None, measured).compared({}).agreement.notes
    assert f"{MOST_DEFAULT_FLOWS} of the 2,450 flows" in note


def test_a_lab_that_carries_nothing_has_no_worst_failure(topology):
    with pytest.raises(LabError, match="carries no flow"):
        Request(topology("nodes: {A: {as: 1}, B: {as: 2}}\nlinks: []"), worst=1).scenarios()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--demands d.csv", "--demands has no meaning without --worst"),
        ("--only links", "--only has no meaning without --worst"),
        ("--worst 100000", "must be from 1 to"),
        ("--worst 1 --demands d.csv", 'd.csv:2: the topology has no node "Stube". Did you mean "Stub"?'),
        ("--worst 1 --only Stube", "nothing to fail"),
    ],
)
def test_a_wrong_request_is_refused_before_the_lab_is_looked_for(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.yml").write_text(TOPOLOGY)
    (tmp_path / "d.csv").write_text("from,to,mbps\nA,Stube,1\n")
    done = CliRunner().invoke(routerlab, ["failover", "-i", "net.yml", *options.split()])
    assert done.exit_code != 0
    assert message in done.output


@pytest.fixture
def compared(topology):
    """The ring with a link cut, as if measured on shortest paths, but for some changes to one flow."""

    def compare(link, flow=None, text=RING, **changes):
        plan = topology(text)
        (scenario,) = Request(plan, worst=1, only=[link]).scenarios()
        step = invented_run(plan, [scenario]).scenarios[0].steps[0]
        flows = [replace(each, **changes) if each.flow == flow else each for each in step.flows]
        result = Prediction(plan, None, replace(step, flows=flows)).compared({})
        return Run(plan, [ScenarioResult(scenario, 1000, [result])]), result

    return compare


def test_a_lab_that_does_as_predicted_agrees(compared):
    run, step = compared("C-S")
    assert step.passed
    assert (step.agreement.predicted_cut_off, step.agreement.cut_off) == ((10, 10), 10)
    assert len(step.agreement.paths) == 20
    assert "Predicted and measured agree in 1 failure." in Summary([run]).outcome


@pytest.mark.parametrize(
    ("flow", "changes", "sentence"),
    [
        (Flow("A", "B"), {"status": Status.UNREACHABLE}, "A → B was predicted to arrive, but it is cut off"),
        (Flow("A", "S"), {"status": Status.DELIVERED}, "A → S was predicted to be cut off, but it arrives"),
        (
            Flow("A", "C"),
            {"path_after": [("A", ""), ("E", "E-A"), ("D", "D-E"), ("C", "C-D")]},
            "A → C was predicted to take A (A-B) B (B-C) C, but takes A (E-A) E (D-E) D (C-D) C",
        ),
    ],
)
def test_a_disagreement_fails_the_step_and_stands_in_every_output(compared, flow, changes, sentence):
    run, step = compared("C-S", flow, **changes)
    summary = Summary([run])
    assert step.failures == step_json(step)["prediction"]["disagreements"] == [sentence]
    assert not summary.passed
    assert "disagree in 1 of 1" in summary.outcome
    assert "DISAGREE" in "\n".join(summary_lines(summary))
    assert sentence in report_html(summary, datetime.now())


def test_where_a_configuration_is_unknown_a_disagreement_only_warns(compared):
    text = RING.replace("[A, B, C, D, E, S]", "{A: {daemon: none}, B: {}, C: {}, D: {}, E: {}, S: {}}")
    _, step = compared("C-S", Flow("A", "B"), text, status=Status.UNREACHABLE)
    assert step.passed
    assert not step.agreement.agrees
    assert "A → B was predicted to arrive, but it is cut off" in step.warnings


@pytest.mark.parametrize(
    ("predicted", "measured", "agrees"),
    [(100, 109, True), (100, 91, True), (100, 111, False), (100, 89, False), (0, 1, False), (1, 1.3, True)],
)
def test_a_load_agrees_within_a_tenth_or_within_chance(compared, predicted, measured, agrees):
    run, step = compared("A-B")
    error = Scale(packets_per_mbps=100, seconds=1).error_mbps(predicted)
    load = LoadAgreement(run.plan.links["B-C"].ends[0], predicted, measured, error)
    step = replace(step, agreement=replace(step.agreement, load_test=LoadTest([load], 0.5, 9, 1)))
    assert step.passed is agrees
    run = replace(run, scenarios=[replace(run.scenarios[0], steps=[step])])
    assert ("too small to measure" in report_html(Summary([run]), datetime.now())) is (predicted == 1)


def test_demands_are_scaled_to_half_of_the_fullest_link(topology):
    plan = topology("nodes: [A, B]\nlinks: [{nodes: [A, B], capacity_mbps: 10}]")
    scale = Scale.to_fit(plan, {Flow("A", "B"): 400}, {plan.links["A-B"].ends[0]: 400})
    assert 400 * scale.factor == pytest.approx(5)
    assert scale.error_mbps(400) <= 40


def test_demands_of_less_than_a_packet_add_up():
    packets = Scale(packets_per_mbps=1, seconds=1).packets({Flow("A", f"N{n}"): 0.3 for n in range(2000)})
    assert sum(packets.values()) == pytest.approx(600, rel=0.1)
