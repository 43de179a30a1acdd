"""The simulator runs what it can of a real design, and says what it cannot."""

import pytest

from router_lab.errors import LabError
from router_lab.sim import simulate
from router_lab.topology import load_plan

PAIR = "nodes: {A: %s, B: }\nlinks: [{nodes: [A, B], %s}]\n"


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (PAIR % ("", "") + "protocol: none", "has no routing protocol to simulate"),
        (PAIR % ("", "") + "protocol: isis", "has no IS-IS. Add --protocol ospf"),
        (PAIR % ("{daemon: frr, config: hostname own}", ""), '"A" has its own configuration'),
        (PAIR % ("{routes: [{to: default, distance: 200}]}", ""), 'a static route with a "distance"'),
    ],
)
def test_it_refuses_what_it_cannot_run(written, text, why):
    with pytest.raises(LabError, match=why):
        simulate(load_plan(written("net.yml", text)))


def test_a_link_delays_what_it_carries(written):
    near, far = (
        simulate(load_plan(written("net.yml", PAIR % ("", keys) + "protocol: rip")))
        for keys in ("", "delay_ms: 400")
    )
    assert near.steps[0].converged_s < 0.4 <= far.steps[0].converged_s


def test_an_isis_lab_runs_under_another_protocol_and_a_tcp_flow_draws_a_warning(sim, written):
    topology = written("net.yml", PAIR % ("", "") + "protocol: isis")
    scenario = written("s.yml", "flows: [{from: A, to: B, protocol: tcp}]\nsteps: [cut: A-B]")
    (warning,) = sim.json("-i", topology, "--protocol", "rip", scenario)["warnings"]
    assert "the TCP flow" in warning
