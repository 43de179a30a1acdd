"""Waiting for a condition. A daemon whose socket is not there yet counts as "not yet"."""

import time

TIMEOUT = 60


def _poll(probe, is_done, timeout, interval):
    """Whether it got done in time, and what the probe last gave."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            found = probe()
            if is_done(found):
                return True, found
        except (ConnectionError, FileNotFoundError) as error:
            found = error
        if time.monotonic() > deadline:
            return False, found
        time.sleep(interval)


def wait_for(probe, what, *, timeout=TIMEOUT, interval=0.05):
    """The first true value that `probe` gives."""
    done, found = _poll(probe, bool, timeout, interval)
    assert done, f"waited {timeout} s for {what}; last found {found!r}"
    return found


def wait_for_value(probe, expected, what, *, timeout=TIMEOUT, interval=0.05):
    done, found = _poll(probe, lambda value: value == expected, timeout, interval)
    assert done, f"waited {timeout} s for {what}: expected {expected!r}, found {found!r}"
