"""Numbered packets between nodes, and the record of when each left and arrived."""

from __future__ import annotations

import bisect
import threading
import time
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from functools import partial
from itertools import count
from typing import Any

from router_lab.errors import LabError
from router_lab.observe.route_watch import FIRST_PORT, RouteWatch
from router_lab.observe.tally import Packet, Tally, tally
from router_lab.remote.program import Program, for_each
from router_lab.remote.ssh import TIMEOUT_SECONDS, Hosts
from router_lab.scenarios import Flow
from router_lab.topology import Plan

_NUMBERS_A_START = 10**11  # a probe that starts again never repeats a number
_MICRO = 1e-6
_QUICKEST_REPORT_SECONDS = 0.05
_MOST_REPORTS = 100  # a second, from all probes: each crosses sshd, two relays and a thread of ours
_MOST_UNREAD = 100  # packets of a flow between two reports, so that its socket has room for them


def report_seconds(flows: Sequence[Flow], rate: int) -> float:
    """The time between a probe's reports. It grows with their number, or they would starve the controller."""
    probes = len({name for flow in flows for name in (flow.source, flow.target)})
    return max(_QUICKEST_REPORT_SECONDS, min(probes / _MOST_REPORTS, _MOST_UNREAD / rate))


class Traffic(AbstractContextManager["Traffic"]):
    """Use it in a `with`, and say with `follow` which nodes are up. `watch` knows their clocks."""

    def __init__(
        self,
        plan: Plan,
        hosts: Hosts,
        watch: RouteWatch,
        flows: Sequence[Flow],
        rate: int,
        first_port: int = FIRST_PORT,
    ) -> None:
        self._plan, self._hosts, self._watch = plan, hosts, watch
        self.flows, self.rate = tuple(flows), rate
        self.ports = {flow: port for port, flow in enumerate(flows, first_port)}
        self._probes: dict[str, Program] = {}
        self._starts = count(1)
        self._reported = threading.Condition()
        self._sent: dict[str, list[Packet]] = {flow.source: [] for flow in flows}
        self._arrived: dict[int, list[Packet]] = {port: [] for port in self.ports.values()}
        self._complete_until: dict[str, float] = {}
        self._ahead: dict[str, float] = {}

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for_each(lambda probe: probe.close(seconds=5), self._probes.values())
        self._probes.clear()

    def follow(self, names: Collection[str]) -> None:
        """Run the probe on those of these nodes that have a flow, and on no other."""
        wanted = {name for flow in self.flows for name in (flow.source, flow.target) if name in names}
        for name in self._probes.keys() - wanted:
            self._probes.pop(name).close()
        if new := wanted - self._probes.keys():
            for_each(self._start, new)
            self.wait_for_reports(time.monotonic())

    def _start(self, name: str) -> None:
        nodes = self._plan.nodes
        job = {
            "address": str(nodes[name].address),
            "rate": self.rate,
            "report_seconds": report_seconds(self.flows, self.rate),
            "first": next(self._starts) * _NUMBERS_A_START,
            "send": [
                (str(nodes[f.target].address), port) for f, port in self.ports.items() if f.source == name
            ],
            "receive": [port for flow, port in self.ports.items() if flow.target == name],
        }
        self._ahead[name] = self._watch.clocks[name].ahead
        self._probes[name] = Program(self._hosts[name], "probe", job, partial(self._hear, name))

    def _hear(self, name: str, report: dict[str, Any]) -> None:
        ahead = self._ahead[name]
        with self._reported:
            if name in self._sent:
                self._sent[name] += enumerate((us * _MICRO - ahead for us in report["sent"]), report["first"])
            for port, values in report["arrived"].items():
                times = (us * _MICRO - ahead if us else None for us in values[1::2])
                self._arrived[int(port)] += zip(values[::2], times, strict=True)
            self._complete_until[name] = report["now"] - ahead
            self._reported.notify_all()

    def wait_for_reports(self, until: float) -> None:
        """Return when every probe has told all that happened before `until`."""
        with self._reported:
            while late := [name for name in self._probes if self._complete_until.get(name, 0) < until]:
                self._probes[late[0]].require_running()
                if time.monotonic() > until + TIMEOUT_SECONDS:
                    raise LabError(f"the probe on {late[0]} does not report.")
                self._reported.wait(0.2)

    def has_delivered(self, flow: Flow, since: float) -> bool:
        """Whether a packet that left at `since` or later has arrived."""
        with self._reported:
            sent, arrived = self._sent[flow.source], self._arrived[self.ports[flow]]
            first = bisect.bisect_left(sent, since, key=_time)
            return first < len(sent) and bool(arrived) and arrived[-1][0] >= sent[first][0]

    def count(self, flow: Flow, start: float, end: float, changes: Sequence[float] = ()) -> Tally:
        """What became of the packets that left between two times."""
        with self._reported:
            sent, arrived = list(self._sent[flow.source]), list(self._arrived[self.ports[flow]])
        return tally(sent, arrived, start, end, self.rate, changes)

    def forget(self, before: float) -> None:
        """Drop the record of older packets, and take up what has been learned of the clocks since."""
        with self._reported:
            for name, sent in self._sent.items():
                del sent[: max(0, bisect.bisect_left(sent, before, key=_time) - 1)]
                for flow, port in self.ports.items():
                    if flow.source == name and sent:
                        self._arrived[port] = [each for each in self._arrived[port] if each[0] >= sent[0][0]]
            for name, ahead in self._ahead.items():
                # A small correction would only look like a delay.
                if abs(self._watch.clocks[name].ahead - ahead) > 0.002:
                    self._ahead[name] = self._watch.clocks[name].ahead


def _time(packet: Packet) -> float:
    return packet[1] or 0.0
