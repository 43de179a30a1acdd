"""What faults set on the nodes, alone and where they overlap."""

import pytest

from router_lab.scenarios.faults import states_of
from router_lab.scenarios.states import FaultState, How, Kind, Queue, Rule


@pytest.fixture
def states(scenario, lab):
    return lambda steps: states_of(lab, scenario(f"steps: [{steps}]").steps[-1].active)


def test_delays_add_up_and_the_lower_limit_holds(states):
    end = "node: R1, interface: eth1"
    found = states(
        ", ".join(f"delay: {{{end}, ms: {ms}}}, limit: {{{end}, mbps: {ms + 1}}}" for ms in (3, 5))
    )
    assert found == {FaultState(Kind.QUEUE, "R1", "eth1"): Queue(8, 4)}


@pytest.mark.parametrize(
    ("steps", "how"),
    [
        ("freeze: R1, kill: R1", How.KILL),
        ("kill: R1, freeze: R1", How.KILL),
        ("stop: R1, kill: R1", How.STOP),
    ],
)
def test_a_frozen_daemon_can_be_killed_and_one_that_is_gone_stays_so(states, steps, how):
    assert states(steps) == {FaultState(Kind.DAEMON, "R1"): how}


def test_a_filter_names_the_sender_only_where_other_senders_still_pass(states, lab):
    r1, r2 = (next(end for end in lab.links["west"].ends if end.node == name) for name in ("R1", "R2"))
    found = states("drop: {link: west, from: R2, to: R1}, lose: {link: west, to: R1, percent: 5}")
    assert found == {FaultState(Kind.FILTER, "R1"): (Rule(r1.name, r2), Rule(r1.name, None, 5))}
