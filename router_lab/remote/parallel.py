"""Works on many nodes or hosts at a time. It uses threads, since the work mostly waits for SSH."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def for_each(work: Callable[[Item], Result], items: Iterable[Item], at_once: int = 32) -> dict[Item, Result]:
    """The result for each item. After a failure, the items that are still waiting are left out."""
    items = list(items)
    with ThreadPoolExecutor(at_once) as pool:
        return dict(zip(items, pool.map(work, items), strict=True))


def run_all(jobs: Sequence[Callable[[], object]], at_once: int | None = None) -> None:
    """Every job runs to its end, whatever becomes of the others. By default all run at once."""
    with ThreadPoolExecutor(at_once or len(jobs) or 1) as pool:
        results = [pool.submit(job) for job in jobs]
    for result in results:
        result.result()
