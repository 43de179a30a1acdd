"""Keeps a signal from ending the process while a fault exists, or while one is being undone."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

from router_lab.host.processes import ENDING_SIGNALS


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal takes effect only after the block, so that it can never cut the undoing short."""
    pending: list[int] = []
    try:
        with _handled(ENDING_SIGNALS, lambda number, _: pending.append(number)):
            yield
    finally:
        for number in pending[:1]:
            signal.raise_signal(number)


def interruptible() -> AbstractContextManager[None]:
    """In the block, a signal that would end the process at once raises KeyboardInterrupt as Ctrl-C does."""
    fatal = [number for number in ENDING_SIGNALS if signal.getsignal(number) is signal.SIG_DFL]
    return _handled(fatal, signal.default_int_handler)


@contextmanager
def _handled(numbers: Iterable[int], handler: Callable[..., object]) -> Iterator[None]:
    """Python runs handlers only in the main thread, so any other thread needs none."""
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, usual in before.items():
            signal.signal(number, usual)
