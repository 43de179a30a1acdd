"""Rubrics on networks with BGP."""

from ipaddress import IPv4Network

import pytest

from router_lab import project
from router_lab.errors import InputError
from router_lab.grading import bgp
from router_lab.grading.exam import Exam
from router_lab.grading.submission import read_submission
from router_lab.observe.bgp_paths import BgpPath
from router_lab.observe.sessions import Session
from tests.unit.grading.test_rubrics import bench_of

__all__ = ["bench_of"]

TRANSIT = project.ROOT / "inventory/examples/transit-assignment"
COMPANY = """
nodes:
  E1: {as: 1, agent: {bgp: {neighbors: [{node: Off, enabled: false}]}}}
  E2: {as: 1}
  Up: {as: 2, daemon: frr}
  Peer: {as: 3, daemon: bird}
  Down: {as: 4, daemon: agent}
  "Off": {as: 5, daemon: agent}
links:
  - {nodes: [E1, Up], relationship: {customer: E1}}
  - {nodes: [E2, Peer], relationship: peers}
  - {nodes: [E1, Down], relationship: {customer: Down}}
  - [E1, Off]
  - [E1, E2]
"""


def test_the_neighbours_are_asked_for_the_sessions_that_should_be_up(bench_of):
    listed = {
        "Up": [
            Session("BFD", "10.0.1.1", True, "up"),
            Session("BGP", "10.0.1.1", False, "Idle (Bad Peer AS)"),
        ],
        "Peer": [Session("BGP", "10.0.2.1", True, "Established")],
        "Down": [],
    }
    assert list(bgp.sessions_down(bench_of("checks: {sessions: 1}", COMPANY).sessions, listed)) == [
        "The session of Up with E1 at 10.0.1.1 is down: Idle (Bad Peer AS).",
        "Down has no session with E1 at 10.0.3.1.",
    ]


@pytest.mark.parametrize(
    ("sender", "as_path", "found"),
    [
        ("10.0.1.1", "1", ""),
        ("10.0.1.1", "1 4 3", ""),  # a customer's route, wherever that has it from
        (
            "10.0.1.1",
            "1 1 3 9",
            "E1 sends 192.0.2.0/24, a route of its peer AS 3, to its provider Up (AS path 1 1 3 9).",
        ),
        ("10.0.9.9", "9 3", "No peer or provider hears any route."),
    ],
)
def test_a_leak_is_told_by_the_as_after_the_student_s(bench_of, sender, as_path, found):
    bench = bench_of("checks: {no_leak: 1}", COMPANY)
    paths = {"Up": [BgpPath(IPv4Network("192.0.2.0/24"), sender, as_path, 100, False)], "Peer": []}
    assert "".join(bgp.leaks(bench.plan, bgp.guarded_sessions(bench.plan, bench.routers), paths)) == found


@pytest.mark.parametrize(
    ("check", "network", "message"),
    [
        ("sessions", "base: ring:3", '"sessions" needs a student\'s router with "as"'),
        (
            "no_leak",
            COMPANY.replace("peers", "{customer: Peer}"),
            '"no_leak" needs .* two peers or providers',
        ),
        ("unrouted_interface", COMPANY, '"unrouted_interface" needs a link with "routed: false"'),
    ],
)
def test_a_check_with_nothing_to_check_is_refused(bench_of, check, network, message):
    with pytest.raises(InputError, match=message):
        bench_of(f"checks: {{{check}: 1}}", network)


@pytest.mark.parametrize("step", ["leak: R1", "reset: main", "announce: {node: R1, prefix: 10.9.0.0/16}"])
def test_a_step_of_bgp_on_a_student_s_router_is_refused(bench_of, tmp_path, step):
    (tmp_path / "own.yml").write_text(f"steps:\n  - reset: [Main, R1]\n  - {step}")
    with pytest.raises(InputError, match=r'^[^\n]*own.yml:3: the student\'s router "R1" cannot[^\n]*$'):
        Exam(bench_of("scenarios: {own.yml: 1}", TRANSIT / "network.yml"), print)


def test_uplinks_are_cut_and_the_policy_asked_for_stays_out_of_the_student_s_file(bench_of):
    network = (
        (TRANSIT / "network.yml")
        .read_text()
        .replace("R1: 198.51.100.2", "R1: {address: 198.51.100.2, local_pref: 150}")
    )
    network = network.replace(
        "daemon: none", "daemon: none\n    announce: [10.9.0.0/16]\n    agent: {bgp: {multipath: 2}}"
    )
    bench = bench_of("checks: {link_failure: 1}", network)
    submission = read_submission(str(TRANSIT / "solution"), bench.routers)
    assert {link.name for link in bench.cuts} == {"main", "spare"}
    assert bench.plan_for(submission).nodes["R1"].bgp is None
    assert bench.reference_for(submission).nodes["R1"].bgp.neighbors[0].local_pref == 150
