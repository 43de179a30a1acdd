import pytest

from router_lab.observe.throughput import Sample, progress

TICK = 0.005
A_TICK_AT_8_MBPS = 5000


def steady(start, end):
    return [Sample(tick * TICK, A_TICK_AT_8_MBPS, 4) for tick in _ticks(start, end)]


def stalled(start, end, backoff=0.0):
    return [Sample(tick * TICK, backoff=backoff) for tick in _ticks(start, end)]


def _ticks(start, end):
    return range(round(start / TICK) + 1, round(end / TICK) + 1)


def test_throughput_is_what_was_acknowledged_in_the_span():
    samples = steady(0, 1) + stalled(1, 1.5) + steady(1.5, 3)
    assert [progress(samples, start, start + 1).mbps for start in range(3)] == pytest.approx([8, 4, 8])


def test_the_longest_stall_comes_with_its_own_back_off():
    samples = (
        stalled(0, 0.2) + stalled(0.2, 0.6, 0.4) + steady(0.6, 1) + stalled(1, 1.3, 0.9) + steady(1.3, 2)
    )
    found = progress(samples, 0, 2)
    assert (found.longest_stall, found.backoff) == pytest.approx((0.6, 0.4))
    assert len(found.stalls) == 2


def test_back_off_is_never_longer_than_the_part_of_the_stall_in_the_span():
    found = progress(stalled(0, 6, 6.4) + steady(6, 7), 5, 7)
    assert (found.longest_stall, found.backoff) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    "pause",
    [
        [Sample(1.3, 60 * A_TICK_AT_8_MBPS)],
        [each._replace(receiver_is_full=True) for each in stalled(1, 1.3)],
    ],
    ids=["of the sender", "of the receiver"],
)
def test_a_pause_of_the_probe_is_a_warning_and_no_stall(pause):
    found = progress(steady(0, 1) + pause + steady(1.3, 2), 0, 2)
    assert found.longest_stall == 0
    assert found.warning == "the probe paused for 300 ms in all, which may have slowed the transfer"


def test_a_sender_that_was_down_stalled_for_that_long():
    samples = [*steady(0, 1), Sample(1.1, was_reset=True), *stalled(4, 4.5), *steady(4.5, 5)]
    found = progress(samples, 0, 5)
    assert (found.resets, found.longest_stall, found.warning) == (1, pytest.approx(3.5), None)
    assert progress(samples, 2, 3).mbps == 0
