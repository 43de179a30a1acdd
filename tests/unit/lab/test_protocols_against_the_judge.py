"""The agent on random AS graphs, mixes of IGPs and kinds of area, under faults, held against the judge."""

import json

import pytest

from router_lab.scenarios import is_predictable, random_scenario
from router_lab.sim import Setup
from router_lab.sim.daemons import AgentNetwork
from router_lab.sim.setup import adjusted
from router_lab.topology.families import Family
from tests.unit.lab.dual_stack import with_ipv6
from tests.unit.lab.random_areas import random_area_kinds
from tests.unit.lab.random_protocols import random_igps, random_internet
from tests.unit.lab.simulated import mismatches

# A run's cost is mostly hellos, so there are as few in a dead interval as can be.
TIMERS = {
    "ospf": {"hello_interval": 4, "dead_interval": 5},
    "rip": {"update_interval": 6, "timeout": 14, "garbage_interval": 12},
    "gossip": {"interval": 6, "expiry": 14},
}
SETTLE_SECONDS, TRIES = 10, 8
RUNS_ON_A_NETWORK = 4


def once_settled(network):
    """Like `verify`, it looks again while there is time."""
    for _ in range(TRIES):
        network.advance(network.now + SETTLE_SECONDS)
        if not (found := list(mismatches(network))):
            break
    return found


def runs_on(plan_of, make, seed, family=Family.IPV4):
    """The mismatches after the start, and after each run of up to three faults that follow closely."""
    topology = with_ipv6(make(seed)) if family is Family.IPV6 else make(seed)
    for protocol, timers in TIMERS.items():
        topology["agent"].setdefault(protocol, {}).update(timers)
    plan = plan_of(json.dumps(topology))
    network = AgentNetwork(adjusted(plan.in_family(family)), Setup(seed=seed))
    network.boot()
    yield from (f"network {seed}: {mismatch}" for mismatch in once_settled(network))
    for run in range(seed * RUNS_ON_A_NETWORK, (seed + 1) * RUNS_ON_A_NETWORK):
        *steps, _restore_all = random_scenario(plan, 1 + run % 3, run).steps
        for step in steps:
            network.advance(network.now + network.random.choice([0.002, 0.3, 2]))
            network.apply(step.active)
        if is_predictable(plan, steps[-1].active):
            story = ", ".join(step.action for step in steps)
            yield from (f"network {seed}, run {run} ({story}): {each}" for each in once_settled(network))


KINDS = [
    (random_internet, Family.IPV4),
    (random_internet, Family.IPV6),
    (random_igps, Family.IPV4),
    (random_area_kinds, Family.IPV4),
    (random_area_kinds, Family.IPV6),
]
LOOPING_BACKUPS = {(random_area_kinds, 161)}  # the limit that docs/ospf.md states for virtual links


@pytest.mark.parametrize(("make", "family"), KINDS)
@pytest.mark.parametrize(
    "seeds",
    [range(2, 3), *(pytest.param(range(n, n + 25), marks=pytest.mark.slow) for n in range(0, 250, 25))],
    ids=str,
)
def test_routes_and_sessions_are_those_that_the_judge_expects(plan_of, make, family, seeds):
    seeds = [seed for seed in seeds if (make, seed) not in LOOPING_BACKUPS]
    assert [mismatch for seed in seeds for mismatch in runs_on(plan_of, make, seed, family)] == []


@pytest.mark.parametrize("seed", [113, 203])
def test_the_judge_finds_the_state_in_which_an_igp_has_the_next_hops_of_bgp(plan_of, seed):
    """Both networks redistribute BGP into an IGP, and settle in the less likely of two stable states."""
    assert list(runs_on(plan_of, random_internet, seed)) == []
