"""Makes one check on several nodes at a time, since each spends most of its time waiting for SSH."""

from __future__ import annotations

import os
from collections import Counter
from typing import Any

import pytest

from router_lab.errors import NothingToCheck
from router_lab.remote.parallel import for_each

_MOST_ROUNDS = 3  # of one check. In a broken lab every node would otherwise begin one
_AT_ONCE = 2 * (os.cpu_count() or 1)  # more would starve the routers


class SideBySide:
    """A pytest plugin. A test that has passed in a round is not run again; any other runs as it would have.

    A round follows a test that ran alone, since only such a test waits for the network to converge.
    """

    def __init__(self) -> None:
        self._has_passed: dict[pytest.Function, bool] = {}  # False: it had nothing to check
        self._rounds = Counter[object]()
        self._ran_alone: object = None  # the check that has done so since the last round

    @pytest.hookimpl(tryfirst=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> bool | None:
        if pyfuncitem.get_closest_marker("failover") or not hasattr(pyfuncitem, "callspec"):
            return None
        check = pyfuncitem.parent, pyfuncitem.originalname
        is_due = self._ran_alone == check and self._rounds[check] < _MOST_ROUNDS
        if is_due and pyfuncitem not in self._has_passed:
            self._rounds[check] += 1
            self._ran_alone = None
            self._try_from(pyfuncitem)
        if pyfuncitem not in self._has_passed:
            self._ran_alone = check
        return self._has_passed.get(pyfuncitem) or None

    def _try_from(self, first: pytest.Function) -> None:
        """Try once this test, and those of the same check that follow it."""
        items = first.session.items
        waiting = [
            item
            for item in items[items.index(first) :]
            if isinstance(item, pytest.Function) and item not in self._has_passed
            if (item.parent, item.originalname) == (first.parent, first.originalname)
        ]
        test, lab = getattr(first.module, first.originalname), first.funcargs["lab"]

        def attempt(item: Any) -> None:
            try:
                test(lab=lab, **item.callspec.params)
            except NothingToCheck:
                self._has_passed[item] = False
            except (Exception, pytest.fail.Exception, pytest.skip.Exception):
                return  # its own run waits, and says what is wrong
            else:
                self._has_passed[item] = True

        for_each(attempt, waiting, _AT_ONCE)
