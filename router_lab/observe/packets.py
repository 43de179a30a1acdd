"""The UDP flows: numbered packets, and the record of when each left and arrived."""

from __future__ import annotations

import bisect
from collections.abc import Mapping
from itertools import count
from typing import Any

from router_lab.observe.probes import Probes
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.tally import Packet
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Flow
from router_lab.scenarios.scenario import nodes_of
from router_lab.topology import Plan

_NUMBERS_A_START = 10**11  # a probe that starts again never repeats a number
_MICRO = 1e-6


class Packets(Probes):
    program = "probe"

    def __init__(
        self,
        plan: Plan,
        hosts: Hosts,
        watch: RouteWatch,
        ports: Mapping[Flow, int],
        rate: int,
        report_seconds: float,
    ) -> None:
        super().__init__(hosts, watch, nodes_of(ports))
        self._plan, self._ports, self._rate, self._report_seconds = plan, ports, rate, report_seconds
        self._starts = count(1)
        self._sent: dict[str, list[Packet]] = {flow.source: [] for flow in ports}
        self._arrived: dict[int, list[Packet]] = {port: [] for port in ports.values()}

    def _job(self, name: str) -> Any:
        plan, ports = self._plan, self._ports.items()
        return {
            "rate": self._rate,
            "report_seconds": self._report_seconds,
            "first": next(self._starts) * _NUMBERS_A_START,
            "send": [(*map(str, flow.addresses(plan)), port) for flow, port in ports if flow.source == name],
            "receive": [(flow.family, port) for flow, port in ports if flow.target == name],
        }

    def _record(self, name: str, report: dict[str, Any], ahead: float) -> None:
        if name in self._sent:
            self._sent[name] += enumerate((us * _MICRO - ahead for us in report["sent"]), report["first"])
        for port, values in report["arrived"].items():
            times = (us * _MICRO - ahead if us else None for us in values[1::2])
            self._arrived[int(port)] += zip(values[::2], times, strict=True)

    def has_delivered(self, flow: Flow, since: float) -> bool:
        with self._reported:
            sent, arrived = self._sent[flow.source], self._arrived[self._ports[flow]]
            first = bisect.bisect_left(sent, since, key=_time)
            return first < len(sent) and bool(arrived) and arrived[-1][0] >= sent[first][0]

    def sent_and_arrived(self, flow: Flow) -> tuple[list[Packet], list[Packet]]:
        with self._reported:
            return list(self._sent[flow.source]), list(self._arrived[self._ports[flow]])

    def _drop_records(self, before: float) -> None:
        for name, sent in self._sent.items():
            del sent[: max(0, bisect.bisect_left(sent, before, key=_time) - 1)]
            for flow, port in self._ports.items():
                if flow.source == name and sent:
                    self._arrived[port] = [each for each in self._arrived[port] if each[0] >= sent[0][0]]


def _time(packet: Packet) -> float:
    return packet[1] or 0.0
