"""Runs the BFD engine on a thread of its own, so that no route computation can delay it."""

import contextlib
import os
import select
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from random import Random

from router_agent.core.engine import Datagram, Notice, PeerLost, Watch
from router_agent.core.settings import Config
from router_agent.linux.bfd_sockets import BfdSockets
from router_agent.linux.run_queue import RunQueue
from router_agent.protocols.bfd import SessionStatus
from router_agent.security.bfd import SecuredBfd

# After each system call this thread waits that long for a busy main thread to let go of the interpreter.
# With Python's 5 ms, one round of twenty sessions would take longer than their detection time.
SWITCH_INTERVAL = 0.0002

# Waking up is most of an idle router's cost. So while all is quiet and the next deadline is this near,
# packets and requests wait until then. The kernel's time stamps keep detection exact, and a sleep ends on
# time, where `poll` rounds up to the next millisecond.
LONGEST_DOZE = 0.05


class BfdThread:
    """Its methods are for the main thread. `deliver` is called on the BFD thread."""

    def __init__(self, config: Config, deliver: Callable[[PeerLost | Notice], object]) -> None:
        """Starts the thread. Raises OSError if BFD's port is taken."""
        self._deliver = deliver
        random = Random()
        self._requests: deque[Watch | Config | None] = deque()  # None: end
        self._send_errors = 0
        with contextlib.ExitStack() as opened:
            run_queue = opened.enter_context(contextlib.closing(RunQueue()))
            self._bfd = SecuredBfd(config, random, os.urandom, run_queue.is_long)
            self._engine = self._bfd.engine
            self._sockets = {
                family: opened.enter_context(contextlib.closing(BfdSockets(random, family)))
                for family in config.families
            }
            self._close_files = opened.pop_all().close
        self._doorbell = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
        sys.setswitchinterval(SWITCH_INTERVAL)
        self._thread = threading.Thread(target=self._run, name="bfd", daemon=True)
        self._thread.start()

    def watch(self, watch: Watch) -> None:
        self._request(watch)

    def configure(self, config: Config) -> None:
        self._request(config)

    def sessions(self) -> list[SessionStatus]:
        return self._engine.sessions()

    def counters(self) -> Mapping[str, int]:
        dropped = {f"bfd_{name}": count for name, count in self._bfd.security.counters().items()}
        return {**self._engine.counters(), "bfd_send_errors": self._send_errors, **dropped}

    def close(self) -> None:
        """Tell the peers that the silence to come is no failure, and end."""
        if self._thread.is_alive():
            self._request(None)
            self._thread.join()
            self._close_files()
            os.close(self._doorbell)

    def _request(self, request: Watch | Config | None) -> None:
        if self._thread.is_alive():
            self._requests.append(request)
            os.eventfd_write(self._doorbell, 1)

    def _run(self) -> None:
        engine = self._engine
        families, poller = list(self._sockets.values()), select.poll()
        for source in (self._doorbell, *(sockets.fileno() for sockets in families)):
            poller.register(source, select.POLLIN)
        running = True
        while running:
            deadline = engine.deadline()
            wait = None if deadline is None else max(0.0, deadline - time.monotonic())
            if wait is not None and wait <= LONGEST_DOZE and engine.is_quiet():
                time.sleep(wait)
                is_dozing = not self._requests
            else:
                is_dozing = False
                if (self._doorbell, select.POLLIN) in poller.poll(None if wait is None else wait * 1000):
                    os.eventfd_read(self._doorbell)
            if self._requests:
                running = self._serve_requests()
            # The time is taken first: no peer is then timed out with its packet waiting in the socket.
            now = time.monotonic()
            for sockets in families:
                for datagram, arrival in sockets.receive():
                    self._bfd.receive(datagram, arrival)
            engine.tick(now)
            for output in self._bfd.outputs():
                if isinstance(output, Datagram):
                    self._send_errors += not self._sockets[output.source.family].send(output)
                elif isinstance(output, PeerLost | Notice):
                    self._deliver(output)
            for sockets in () if is_dozing else families:
                sockets.keep_only(engine.has_session)

    def _serve_requests(self) -> bool:
        while self._requests:
            match self._requests.popleft():
                case Watch() as watch:
                    self._engine.watch(watch)
                case Config() as config:
                    self._bfd.configure(config)
                case None:
                    self._engine.stop()
                    return False
        return True
