"""Works through a list on every core."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, TypeVar

from router_lab.errors import LabError
from router_lab.host.processes import tie_to_this_process

_Result = TypeVar("_Result")
_work: Callable[[int], Any]  # in a worker


def cores() -> int:
    return len(os.sched_getaffinity(0))


def on_every_core(work: Callable[[int], _Result], numbers: Sequence[int], batch: int) -> Iterator[_Result]:
    """The results in order. The workers are forked, so they have all that `work` needs with no copying.

    They keep only a few batches ahead of the caller, and end at once when it stops for any reason.
    """
    batches = (numbers[start : start + batch] for start in range(0, len(numbers), batch))
    others, context = set(multiprocessing.active_children()), multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(cores(), context, _start, (work, tie_to_this_process()))
    workers: set[multiprocessing.process.BaseProcess] = set()
    try:
        # Ctrl-C reaches the workers too. They inherit this mask, and so leave it to the caller.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            running: deque[Future[list[_Result]]]
            running = deque(pool.submit(_run, each) for each in islice(batches, 4 * cores()))
        finally:
            workers = set(multiprocessing.active_children()) - others
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        while running:
            results = running.popleft().result()
            running += [pool.submit(_run, each) for each in islice(batches, 1)]
            yield from results
        workers = set()
    except BrokenProcessPool:
        raise LabError("A process of the analysis was killed. The machine may be out of memory.") from None
    finally:
        for worker in workers:
            worker.kill()
        pool.shutdown()


def _start(work: Callable[[int], Any], tie: Callable[[], None]) -> None:
    global _work
    _work = work
    tie()


def _run(numbers: Sequence[int]) -> list[Any]:
    return [_work(number) for number in numbers]
