from dataclasses import replace

import pytest

from router_lab.analysis import Expected
from router_lab.errors import InputError, LabError
from router_lab.failover_job.request import EXAMPLES, Request
from router_lab.scenarios import (
    Cut,
    Figure,
    Flow,
    PowerOff,
    Reboot,
    Shut,
    failure_state_of,
    is_predictable,
    load_scenario,
    random_scenario,
    sweep,
)
from router_lab.scenarios.scenario import default_flows, default_rate
from router_lab.topology import Daemon
from tests.unit.faults.short_run import lab_of_example

UPLINK = """\
name: uplink
flows: [{from: C1, to: C3}]
steps:
  - {shut: {node: R2, link: west}, expect: {outage_ms: 500}}
  - {restore: all}
"""


def ways(fault):
    return {(sender.node, receiver.node) for sender, receiver in fault.paths}


def test_a_step_states_every_fault_that_holds_after_it(scenario, lab):
    found = scenario(UPLINK)
    assert (found.name, found.flows) == ("uplink", (Flow("C1", "C3"),))
    assert [step.active for step in found.steps] == [(Shut(frozenset(lab.nodes["R2"].interfaces[:1])),), ()]
    assert found.steps[0].action == "shut R2 eth1 (west)"
    assert found.steps[0].expect == {Figure.OUTAGE_MS: 500}


@pytest.mark.parametrize(
    "saved",
    [
        UPLINK.encode("utf-8-sig"),
        UPLINK.encode("utf-16"),
        UPLINK.replace("\n", "  \r\n"),
        UPLINK.replace("500", '"500"'),
        UPLINK.replace("shut", "Shut").replace("all", "ALL").replace("from", "FROM"),
        UPLINK.replace("link: west", "interface: eth1"),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_scenario(scenario, saved):
    assert scenario(saved) == scenario(UPLINK)


def test_names_that_yaml_would_misread_stay_names(scenario, topology):
    plan = topology("nodes: [010, no, Zürich]\nlinks: [[010, no], [no, Zürich]]")
    steps = scenario("steps: [{power_off: 010}, {power_off: no}, {power_off: Zürich}]", plan).steps
    assert steps[-1].active == (PowerOff("010"), PowerOff("no"), PowerOff("Zürich"))


def test_one_fault_of_several_is_restored_by_its_name(scenario):
    steps = scenario("steps: [{cut: far, name: a}, {power_off: R4}, {restore: a}]").steps
    assert steps[-1].active == (PowerOff("R4"),)


def test_faults_together_are_one_change(scenario):
    (step,) = scenario("steps: [{cut: far, together: [{power_off: R4}, {power_off: R2}]}]").steps
    assert [len(change.active) for change in step.changes] == [3]
    assert step.action == "cut far + power off R4 + power off R2"


def test_passing_faults_end_within_their_step(scenario):
    glitch, flap, reboot = scenario(
        "steps: [{drop: far, for_ms: 300}, {flap: {link: far, times: 2, down_ms: 10, up_ms: 20}},"
        " {reboot: R1}]"
    ).steps
    assert [(change.after_ms, len(change.active)) for change in glitch.changes] == [(0, 1), (300, 0)]
    assert [(change.after_ms, len(change.active)) for change in flap.changes] == [
        (0, 1),
        (10, 0),
        (20, 1),
        (10, 0),
    ]
    assert [change.active for change in reboot.changes] == [(Reboot("R1"),), ()]


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ("far", {("R3", "R5"), ("R5", "R3")}),
        ("{link: far, from: R3}", {("R3", "R5")}),
        ("{link: west, to: R1}", {("R2", "R1"), ("R4", "R1")}),
        ("{link: west, node: R1}", {("R2", "R1"), ("R4", "R1"), ("R1", "R2"), ("R1", "R4")}),
    ],
)
def test_a_drop_goes_the_ways_that_it_names(scenario, place, expected):
    assert ways(scenario(f"steps: [drop: {place}]").steps[0].active[0]) == expected


def test_a_partition_leaves_each_side_whole(scenario, lab):
    (step,) = scenario("steps: [partition: [R1, R2, C1, C2]]").steps
    expected = Expected(lab, failure_state_of(step.active))
    assert expected.reaches("C1", "C2")
    assert expected.reaches("R4", "C3")
    assert not expected.reaches("C1", "C3")
    assert is_predictable(lab, step.active)


@pytest.mark.parametrize("fault", ["lose: {link: far, percent: 5%}", "drop: {link: west, from: R1, to: R2}"])
def test_routes_that_depend_on_chance_are_not_predicted(scenario, lab, fault):
    (step,) = scenario(f"steps: [{fault}]").steps
    assert not is_predictable(lab, step.active)
    assert step.watch_ms == 2000


@pytest.mark.parametrize(("written", "ms"), [("2", 2000), ("0.5", 500), ("2s", 2000), ("250 MS", 250)])
def test_a_wait_is_in_seconds_unless_it_says_otherwise(scenario, written, ms):
    assert scenario(f"steps: [wait: {written}]").steps[0].watch_ms == ms


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("shut: {node: R7, link: west}", 'no node "R7"'),
        ("shut: {node: R3, link: west}", '"R3" is not on link "west". Its links are: far, lan3.'),
        ("shut: {node: R1, interface: eth9}", "It has: eth1, eth2."),
        ("shut: {node: R1}", "say where"),
        ("shut: R1", "That is a node"),
        ("cut: wset", 'Did you mean "west"?'),
        ("cut:", "this step does nothing"),
        ("cutt: west", 'unknown key "cutt". Did you mean "cut"?'),
        ("{cut: west, expect: {outage: 5}}", 'Did you mean "outage_ms"?'),
        ("{cut: west, expect: {lost: -1}}", "greater than or equal to 0"),
        ("{cut: west, restore: all}", '"restore" and "cut" cannot be in one step'),
        ("{cut: west, name: all}", "is taken"),
        ("drop: {link: far, from: R3, to: R3}", "that takes two nodes"),
        ("drop: {link: far, from: R3, node: R3}", "Use one or the other"),
        ("lose: {link: far, percent: 100}", "less than 100"),
        ("lose: far", 'percent" is missing'),
        ("cost: {link: lan1, node: C1, cost: 5}", "takes no part in routing"),
        ("kill: C1", "runs no routing daemon"),
        ("partition: [R1, R2, R3, R4, R5, C1, C2, C3]", "nothing to partition"),
        ("restore: first", 'no step called "first"'),
        ("wait: soon", "is not a time"),
        ("wait: 3000", 'lower "rate"'),
        ("wait: 999999", "the longest is 3600 seconds"),
    ],
)
def test_a_bad_step_is_refused_with_its_line_and_cause(scenario, step, cause):
    with pytest.raises(InputError, match=r"s\.yml:3: ") as refusal:
        scenario(f"steps:\n  - wait: 1\n  - {step}\n")
    assert cause in str(refusal.value)


def test_all_problems_come_at_once(scenario):
    with pytest.raises(InputError) as refusal:
        scenario("flows:\n- {from: C1, to: C1}\nsteps:\n- cut: x\n- power_off: R1\n- reboot: R1\n")
    assert [line.split(":")[1] for line in str(refusal.value).splitlines()] == ["2", "4", "6"]


def test_the_sweep_tries_every_interface_link_and_router(lab):
    faults = [each.steps[0].active[0] for each in sweep(lab)]
    assert [sum(isinstance(f, kind) for f in faults) for kind in (Shut, Cut, PowerOff)] == [11, 6, 5]
    assert all(each.steps[-1].active == () for each in sweep(lab))


def test_the_sweep_shuts_what_it_cannot_pull(lab):
    names = [each.name for each in sweep(lab, lambda fault: isinstance(fault, Shut))]
    assert len(names) == 22
    assert {"shut west", "shut all of R1"} < set(names)


def test_random_faults_overlap_and_repeat_with_their_seed(lab):
    first = random_scenario(lab, 30, seed=7)
    assert first == random_scenario(lab, 30, seed=7)
    assert first.steps != random_scenario(lab, 30, seed=8).steps
    assert sum(not step.action.startswith("restore") for step in first.steps) == 30
    assert max(len(step.active) for step in first.steps) == 3
    assert first.steps[-1].active == ()
    assert all(is_predictable(lab, step.active) for step in first.steps)


def test_default_flows_join_all_clients_or_a_sample_of_many_routers(lab, topology):
    assert len(set(default_flows(lab))) == 6
    assert default_rate(6, lab) == 1000
    assert default_rate(6, replace(lab, emulated=True)) == 100
    ring = topology("base: ring:50")
    flows = default_flows(ring)
    assert len(set(flows)) == 100
    assert {flow.source for flow in flows} == {flow.target for flow in flows} == set(ring.nodes)
    assert default_rate(len(flows), ring) == 120


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yml")), ids=lambda path: path.stem)
def test_each_example_fits_its_lab(path):
    plan = lab_of_example(path)
    example = load_scenario(path, plan)
    assert Request(plan, [path.stem]).scenarios() == [example]
    assert all(Expected(plan).reaches(flow.source, flow.target) for flow in example.flows)


def test_a_comparison_replaces_every_daemon_and_refuses_an_unknown_one(lab):
    plans = Request(lab, compare=["FRR", " bird"]).plans()
    assert [{node.daemon for node in plan.routers} for plan in plans.values()] == [
        {Daemon.FRR},
        {Daemon.BIRD},
    ]
    assert all(node.routing is None for node in plans[Daemon.FRR].clients)
    with pytest.raises(LabError, match='Did you mean "bird"'):
        Request(lab, compare=["birb"]).plans()


def test_a_cost_that_the_protocol_ignores_is_warned_of(scenario, topology):
    text = "steps:\n- cost: {link: A-B, cost: 5}"
    ospf, rip = (topology(f"protocol: {name}\nnodes: [A, B]\nlinks: [[A, B]]") for name in ("ospf", "rip"))
    assert scenario(text, ospf).warnings == ()
    (warning,) = scenario(text, rip).warnings
    assert "s.yml:2: warning: this cost has no effect: RIP counts hops" in warning
