"""`cost_mode = "available"`, on whole routers and virtual time."""

import pytest

from router_agent.core.load import LoadMeter, Pace
from tests.unit.agent.wiring import Wired

TWO_PATHS = "AB BZ AC CD DZ"
EQUAL_PATHS = "AB BZ AC CZ"
THREE_PATHS = "AB BZ AC CD DZ AE EF FG GZ"


def history(network, seconds, offer):
    """When A's way to Z changed, and to what. The routers read their counters at different moments."""
    changes, way, start = [], network.ways("A", "Z"), network.now
    phases = list(network.routers)
    network.random.shuffle(phases)
    for _ in range(seconds):
        for name in phases:
            offer(1 / len(phases))
            network.run(1 / len(phases))
            network[name].router.traffic_counted(network.sent_bytes[name], network.now)
            if network.ways("A", "Z") != way:
                way = network.ways("A", "Z")
                changes.append((network.now - start, way))
    return changes


def fill(network, near, far, megabits):
    def offer(share):
        network.sent_bytes[near][far] += int(megabits * share * 125_000)

    return offer


def test_filling_a_path_moves_other_traffic_within_fifteen_seconds_and_it_returns_afterwards():
    network = Wired(TWO_PATHS, cost_mode="available")
    assert network.ways("A", "Z") == "B"
    ((seconds, way),) = history(network, 300, fill(network, "A", "B", 10))
    assert (way, seconds <= 15) == ("C", True)
    assert network.routers["A"].links.for_engine("B").cost == 160
    assert [way for _, way in history(network, 150, lambda share: None)] == ["B"]


@pytest.mark.parametrize("megabits", [5, 6, 7.5, 9, 10])
@pytest.mark.parametrize("cables", [TWO_PATHS, EQUAL_PATHS, THREE_PATHS])
def test_routes_change_at_most_twice_in_two_minutes_when_the_load_follows_the_route(cables, megabits):
    network = Wired(cables, cost_mode="available")
    megabits *= len(network.ways("A", "Z"))

    def offer(share):
        network.carry("A", "Z", megabits * share * network.random.uniform(0.9, 1.1))

    times = [at for at, _ in history(network, 600, offer)]
    assert all(third - first > 120 for first, third in zip(times, times[2:], strict=False)), times
    log = [notice.text for node in network.nodes.values() for notice in node.notices]
    assert any("of the capacity is in use" in line for line in log)


def test_new_load_is_answered_even_when_the_ration_of_changes_is_spent():
    network = Wired(THREE_PATHS, cost_mode="available")
    filled = []
    for far, expected in (("B", "C"), ("C", "E"), ("E", "B")):
        filled.append(fill(network, "A", far, 10))
        ((seconds, way),) = history(network, 20, lambda share: [offer(share) for offer in filled])
        assert (way, seconds <= 15) == (expected, True)


def test_a_cost_that_is_set_by_hand_ignores_the_load():
    network = Wired(TWO_PATHS, cost_mode="available")
    network.configure("A", costs={"B": 10})
    assert history(network, 30, fill(network, "A", "B", 10)) == []


def factors(loads):
    meter, sent, seen = LoadMeter(), 0, []
    for second, load in enumerate([0, *loads]):
        sent += int(load * 125_000)
        meter.sample(sent, 1, Pace(), second)
        seen.append(meter.factor)
    return list(dict.fromkeys(seen))


@pytest.mark.parametrize(("load", "factor"), [(0.55, 2), (0.8, 4), (0.9, 8), (1, 16), (30, 16)])
def test_the_cost_doubles_as_the_bandwidth_left_halves_and_rises_in_one_step(load, factor):
    assert factors([load] * 30) == [1, factor]


def test_bursts_light_load_and_a_counter_that_starts_again_change_nothing():
    assert factors([1, 1, 0, 0, 0, 0, 0, 0] * 5 + [0.4] * 30 + [-20] + [0.4] * 10) == [1]
