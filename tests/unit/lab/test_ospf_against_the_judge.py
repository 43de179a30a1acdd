"""The agent's OSPF on random networks of several areas under random faults, held against the lab's judge."""

import json

import pytest

from router_agent.core.settings import RoutingProtocol
from router_lab.scenarios import is_predictable, random_scenario
from router_lab.sim import Setup
from router_lab.sim.daemons import AgentNetwork
from router_lab.sim.setup import adjusted
from tests.unit.lab.random_areas import random_area_kinds, random_topology
from tests.unit.lab.simulated import mismatches

# A run's cost is mostly hellos, so there are as few in a dead interval as can be.
TIMERS = {"hello_interval": 4, "dead_interval": 5}
SETTLE_SECONDS = 3 * TIMERS["dead_interval"]  # a neighbour dies, an election waits, a network-LSA lapses
RUNS_ON_A_NETWORK = 5


def runs_on(plan_of, seed, make=random_topology):
    """The mismatches at the end of each run on one network.

    A run ends the faults of the one before, makes up to three of its own while the network is still
    converging, and lets it settle. Runs share a network, as starting it costs more than several of them.
    """
    topology = make(seed)
    topology["agent"]["ospf"] |= TIMERS
    plan = plan_of(json.dumps(topology))
    network = AgentNetwork(adjusted(plan, RoutingProtocol.OSPF, {}), Setup(seed=seed))
    network.boot()
    network.advance(TIMERS["dead_interval"] + 2)
    for run in range(seed * RUNS_ON_A_NETWORK, (seed + 1) * RUNS_ON_A_NETWORK):
        *steps, _restore_all = random_scenario(plan, 1 + run % 3, run).steps
        for step in steps:
            network.advance(network.now + network.random.choice([0.002, 0.3, 2]))
            network.apply(step.active)
        network.advance(network.now + SETTLE_SECONDS)
        assert is_predictable(plan, steps[-1].active)
        story = ", ".join(step.action for step in steps)
        yield from (f"network {seed}, run {run} ({story}): {mismatch}" for mismatch in mismatches(network))


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in range(20, 1000, 20))]
)
def test_routes_metrics_and_backups_are_those_that_the_judge_expects(plan_of, first):
    """A hundred runs at a time, and 5,000 in all."""
    assert [mismatch for seed in range(first, first + 20) for mismatch in runs_on(plan_of, seed)] == []


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        pytest.param(random_topology, 43, id="has-equal-paths-in-two-areas"),
        pytest.param(random_topology, 574, id="lies-beyond-a-split-of-the-backbone"),
        pytest.param(random_area_kinds, 1, id="lies-across-a-transit-area"),
        pytest.param(random_area_kinds, 15, id="is-behind-a-static-default-route"),
        pytest.param(random_area_kinds, 205, id="ends-a-virtual-link"),
        pytest.param(random_area_kinds, 41, id="would-go-on-over-a-virtual-link"),
    ],
)
def test_no_tunnel_is_made_or_expected_to_an_end_that(plan_of, make, seed):
    assert list(runs_on(plan_of, seed, make)) == []
