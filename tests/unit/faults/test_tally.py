import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from router_lab.observe.route_watch import Clock
from router_lab.observe.tally import tally

SENT = [(number, number / 1000) for number in range(1000)]


def delivered(sent=SENT, lost=(), delay=0.0001):
    return [(number, time + delay) for number, time in sent if number not in lost]


def paused(after, seconds):
    return [(number, time + (seconds if number > after else 0)) for number, time in SENT]


def test_no_fault_costs_nothing():
    found = tally(SENT, delivered(), 0, 1, 1000)
    assert (found.sent, found.lost, found.outage, found.longest_gap, found.warning) == (1000, 0, 0, 0, None)


def test_the_outage_is_all_losses_and_the_longest_gap_is_one():
    found = tally(SENT, delivered(lost={*range(100, 400), *range(600, 650)}), 0, 1, 1000)
    assert found.lost == 350
    assert (found.outage, found.longest_gap) == pytest.approx((0.350, 0.300))
    assert [start for start, _ in found.losses] == [0.1, 0.6]


def test_packets_outside_the_span_do_not_count():
    found = tally(SENT, delivered(lost=range(300)), 0.25, 0.75, 1000)
    assert (found.sent, found.lost) == (500, 50)


def test_duplicates_and_late_packets_are_not_losses():
    arrived = delivered()
    arrived.insert(20, arrived.pop(10))
    found = tally(SENT, arrived + arrived[-2:], 0, 1, 1000)
    assert (found.lost, found.duplicated, found.reordered) == (0, 2, 1)


def test_packets_held_in_a_queue_are_a_gap_but_no_outage():
    arrived = [(number, 0.4 if 200 <= number < 400 else time) for number, time in SENT]
    found = tally(SENT, arrived, 0, 1, 1000)
    assert (found.outage, found.longest_gap) == pytest.approx((0, 0.2), abs=0.002)


def test_delay_is_the_median():
    assert tally(SENT, delivered(delay=0.05), 0, 1, 1000).delay == pytest.approx(0.05)


def test_a_probe_that_paused_does_not_blame_the_network():
    sent = paused(after=500, seconds=0.5)
    found = tally(sent, delivered(sent), 0, 1.5, 1000)
    assert (found.outage, found.longest_gap) == (0, 0)
    assert found.warning == "the probe sent only 667 of 1000 packets a second"


def test_a_pause_next_to_a_loss_is_told_and_not_counted():
    sent = paused(after=199, seconds=0.05)
    found = tally(sent, delivered(sent, lost=range(100, 200)), 0, 1.05, 1000)
    assert found.outage == pytest.approx(0.1)
    assert "up to 49 ms longer" in found.warning


def test_a_pause_that_covers_the_change_is_told():
    sent = paused(after=199, seconds=0.02)
    assert "paused for 20 ms at the change" in tally(sent, delivered(sent), 0, 1.02, 1000, [0.2]).warning
    assert tally(sent, delivered(sent), 0, 1.02, 1000, [0.5]).warning is None


def test_packets_that_found_the_probe_full_did_arrive():
    arrived = [(number, None if 100 <= number < 300 else time) for number, time in SENT]
    found = tally(SENT, arrived, 0, 1, 1000)
    assert (found.lost, found.longest_gap) == (0, 0)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.sets(st.integers(0, 999)))
def test_at_a_steady_rate_each_lost_packet_is_one_interval(lost):
    found = tally(SENT, delivered(lost=lost), 0, 1, 1000)
    assert found.lost == len(lost)
    assert found.outage == pytest.approx(len(lost) / 1000)


def test_a_clock_trusts_the_quickest_exchange_until_the_node_sets_its_time():
    clock = Clock()
    clock.learn(asked=10.0, theirs=510.001, answered=10.002)
    clock.learn(asked=11.0, theirs=511.190, answered=11.200)
    assert clock.ahead == pytest.approx(500)
    clock.learn(asked=12.0, theirs=612.005, answered=12.010)
    assert clock.ahead == pytest.approx(600)
