"""One program of `on_node`, kept running on those of its nodes that are up."""

from __future__ import annotations

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar

from router_lab.errors import LabError
from router_lab.observe.route_watch import RouteWatch
from router_lab.remote.parallel import for_each
from router_lab.remote.program import Program
from router_lab.remote.ssh import TIMEOUT_SECONDS, Hosts


class Probes(ABC):
    """A subclass keeps the record of what they report, under `_reported`. `watch` knows the nodes' clocks."""

    program: ClassVar[str]

    def __init__(self, hosts: Hosts, watch: RouteWatch, nodes: Collection[str]) -> None:
        self._hosts, self._watch, self._nodes = hosts, watch, set(nodes)
        self._running: dict[str, Program] = {}
        self._reported = threading.Condition()
        self._complete_until: dict[str, float] = {}
        self._ahead: dict[str, float] = {}

    @abstractmethod
    def _job(self, name: str) -> Any:
        """The program's argument on this node."""

    @abstractmethod
    def _record(self, name: str, report: dict[str, Any], ahead: float) -> None:
        """The report's times are `ahead` of ours."""

    @abstractmethod
    def _drop_records(self, before: float) -> None: ...

    def close(self) -> None:
        for_each(lambda probe: probe.close(seconds=5), self._running.values())
        self._running.clear()

    def follow(self, names: Collection[str]) -> None:
        """These nodes are up, and no others."""
        wanted = self._nodes.intersection(names)
        for name in self._running.keys() - wanted:
            self._stop(name)
        if new := wanted - self._running.keys():
            for_each(self._start, new)
            self.wait_for_reports(time.monotonic())

    def _start(self, name: str) -> None:
        self._ahead[name] = self._watch.clocks[name].ahead
        hear = partial(self._hear, name)
        self._running[name] = Program(self._hosts[name], self.program, self._job(name), hear)

    def _stop(self, name: str) -> None:
        self._running.pop(name).close()

    def _hear(self, name: str, report: dict[str, Any]) -> None:
        ahead = self._ahead[name]
        with self._reported:
            self._record(name, report, ahead)
            self._complete_until[name] = report["now"] - ahead
            self._reported.notify_all()

    def wait_for_reports(self, until: float) -> None:
        """Return when every probe has told all that happened before `until`."""
        with self._reported:
            while late := [name for name in self._running if self._complete_until.get(name, 0) < until]:
                self._running[late[0]].require_running()
                if time.monotonic() > until + TIMEOUT_SECONDS:
                    raise LabError(f"the probe on {late[0]} does not report.")
                self._wait_for(late)

    def _wait_for(self, late: Collection[str]) -> None:
        self._reported.wait(0.2)

    def forget(self, before: float) -> None:
        """Drop the older records, and take up what has been learned of the clocks since."""
        with self._reported:
            self._drop_records(before)
            for name, ahead in self._ahead.items():
                # A small correction would only look like a delay.
                if abs(self._watch.clocks[name].ahead - ahead) > 0.002:
                    self._ahead[name] = self._watch.clocks[name].ahead
