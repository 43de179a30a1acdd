"""The wait for convergence, on a clock that moves only while it sleeps."""

from types import SimpleNamespace

import pytest

from router_lab.errors import LabError
from router_lab.observe.convergence import converge, mismatches_after


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr("router_lab.observe.convergence.time", clock)
    return clock


def wrong_at(clock, *moments):
    return lambda: [f"wrong at {clock.now}"] if clock.now in moments else []


def test_the_wait_ends_with_the_first_look_that_finds_nothing(clock):
    assert converge(wrong_at(clock, 100, 101), 200, interval=1) == ([], 102)


def test_the_deadline_gives_the_last_mismatches(clock):
    assert converge(wrong_at(clock, *range(200)), 103, interval=1) == (["wrong at 103"], 103)


def test_routes_that_are_right_only_for_a_moment_have_not_converged(clock):
    assert converge(wrong_at(clock, 100, 102), 200, steady_seconds=2, interval=1) == ([], 103)
    assert clock.now == 105


def test_a_network_that_is_right_at_the_deadline_may_finish_its_steady_time(clock):
    assert converge(wrong_at(clock, 100), 101, steady_seconds=3, interval=1) == ([], 101)


def test_a_failed_confirmation_starts_the_steady_time_again(clock):
    assert converge(list, 200, steady_seconds=2, confirm=wrong_at(clock, 102), interval=1) == ([], 103)


@pytest.mark.parametrize(("wrong", "found"), [((), []), ((101, 105), ["wrong at 105"])])
def test_a_step_is_watched_for_its_whole_time(clock, wrong, found):
    assert converge(wrong_at(clock, *wrong), 100, not_before=105, interval=1).mismatches == found
    assert clock.now == 105


def test_a_node_that_does_not_answer_is_asked_again_until_the_time_is_up(clock):
    def look():
        if clock.now < 110:
            raise LabError("R1 does not answer.")
        return []

    assert mismatches_after(5, look) == ["R1 does not answer."]
    assert mismatches_after(10, look) == []
