"""Which losses a full queue accounts for. The queue is a model, which knows the truth about each packet."""

import random
from ipaddress import IPv4Interface

import pytest

from router_lab.observe.congestion import Slice, dropped_by_queues, retransmitted_for_queues
from router_lab.observe.tally import tally
from router_lab.scenarios import Flow
from router_lab.topology import Interface

SLOW = Interface("R1", "eth1", "slow", IPv4Interface("10.0.0.1/24"))
ONE, OTHER = Flow("A", "B"), Flow("C", "D")
SENT = [(number, number / 1000) for number in range(1000)]
OUTAGE = set(range(400, 600))


def by_chance(share, seed=1):
    chance = random.Random(seed)
    return {number for number, _ in SENT if chance.random() < share}


def counters(*drops, others=(0, 0)):
    """Of a queue that drops these numbers of each flow, and passes and drops so many of others each time."""
    slices = []
    for first in range(0, 1000, 20):
        dropped = sum(len(each.intersection(range(first, first + 20))) for each in drops)
        passed = 20 * len(drops) - dropped
        slices.append(Slice(first / 1000, (first + 19.9) / 1000, passed + others[0], dropped + others[1]))
    return slices


def counted(slices, crossed=(SLOW,), **lost):
    """The figures of the flow ONE."""
    arrived = {
        flow: [each for each in SENT if each[0] not in numbers]
        for flow, numbers in zip((ONE, OTHER), lost.values(), strict=False)
    }
    tallies = {flow: tally(SENT, arrived[flow], 0, 1, 1000) for flow in arrived}
    dropped = dropped_by_queues(tallies, dict.fromkeys(tallies, crossed), {SLOW: slices})[ONE]
    assert set(dropped.values()) <= {"slow"}
    return tally(SENT, arrived[ONE], 0, 1, 1000, congested=dropped)


@pytest.mark.parametrize("share", [0.02, 0.5, 0.98])
def test_what_a_full_queue_drops_is_lost_but_no_outage(share):
    drops = by_chance(share)
    found = counted(counters(drops), one=drops)
    assert (found.lost, found.outage) == (len(drops), 0)


@pytest.mark.parametrize("others", [(0, 0), (500, 500)], ids=["alone", "in a flood of other traffic"])
def test_an_outage_behind_a_full_queue_is_an_outage(others):
    drops = by_chance(0.5)
    found = counted(counters(drops, others=others), one=drops | OUTAGE)
    assert found.lost == len(drops | OUTAGE)
    assert found.outage == pytest.approx(0.2, abs=0.01)


def test_another_flows_drops_do_not_excuse_an_outage():
    drops, others = by_chance(0.6), by_chance(0.6, seed=2)
    found = counted(counters(drops, others), one=drops | OUTAGE, other=others)
    assert found.outage == pytest.approx(0.2, abs=0.01)


def test_a_flow_that_always_loses_to_another_is_congested():
    assert counted(counters(OUTAGE, set()), one=OUTAGE, other=set()).outage == 0


def test_a_queue_that_is_not_on_the_path_accounts_for_nothing():
    drops = by_chance(0.5)
    found = counted(counters(drops), crossed=(), one=drops)
    assert found.outage == pytest.approx(len(drops) / 1000)


def test_the_packets_that_go_with_a_removed_queue_are_congestion():
    removed = [Slice(0.5, 0.519, 20, 0), Slice(0.52, 0.54, 0, 20, was_removed=True)]
    assert counted(removed, one=set(range(500, 540))).outage == 0
    assert counted(removed, one=set(range(300, 540))).outage == pytest.approx(0.24)


def test_so_are_those_that_a_delay_held_on_their_way_to_it():
    arrived = [(number, time + 0.03) for number, time in SENT if not 490 <= number < 510]
    tallies = {ONE: tally(SENT, arrived, 0, 1, 1000)}
    removed = {SLOW: [Slice(0.52, 0.54, 0, 2, was_removed=True)]}
    assert len(dropped_by_queues(tallies, {ONE: [SLOW]}, removed)[ONE]) == 20


def test_only_a_retransmission_that_soon_follows_a_drop_is_congestion():
    queues = {SLOW: [Slice(1.0, 1.02, 50, 2), Slice(3.0, 3.02, 50, 5)]}
    assert retransmitted_for_queues([0.5, 1.1, 1.1, 1.1, 1.3, 3.05, 9.0], queues) == {"slow": 4}
