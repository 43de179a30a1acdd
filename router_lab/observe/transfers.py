"""The TCP flows, and the record of how far each had come at every moment."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import Any

from router_lab.observe.on_node.transfer import CONNECT_SECONDS
from router_lab.observe.probes import Probes
from router_lab.observe.route_watch import RouteWatch
from router_lab.observe.throughput import Sample
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Flow
from router_lab.scenarios.scenario import nodes_of
from router_lab.topology import Plan

_TIMER_SLACK = 1.15  # Linux lets a long timer fire up to an eighth late
_FLOWING_SECONDS = 0.2


class Transfers(Probes):
    program = "transfer"

    def __init__(
        self, plan: Plan, hosts: Hosts, watch: RouteWatch, ports: Mapping[Flow, int], report_seconds: float
    ) -> None:
        super().__init__(hosts, watch, nodes_of(ports))
        self._plan, self._ports, self._report_seconds = plan, ports, report_seconds
        self._samples: dict[int, list[Sample]] = {port: [] for port in ports.values()}
        self._connected: set[int] = set()

    def _job(self, name: str) -> Any:
        plan, ports = self._plan, self._ports.items()
        return {
            "report_seconds": self._report_seconds,
            "send": [
                (*map(str, flow.addresses(plan)), port, round((flow.mbps or 0) * 1e6 / 8))
                for flow, port in ports
                if flow.source == name
            ],
            "receive": [(flow.family, port) for flow, port in ports if flow.target == name],
        }

    def _record(self, name: str, report: dict[str, Any], ahead: float) -> None:
        for port, samples in report["samples"].items():
            for moment, *rest in samples:
                self._add(int(port), Sample(moment - ahead, *rest))

    def _add(self, port: int, sample: Sample) -> None:
        self._samples[port].append(sample)
        if sample.was_reset:
            self._connected.discard(port)
        elif sample.acknowledged:
            self._connected.add(port)

    def _stop(self, name: str) -> None:
        """A connection dies with its sender, which cannot tell of that."""
        super()._stop(name)
        with self._reported:
            for flow, port in self._ports.items():
                if flow.source == name and port in self._connected:
                    self._add(port, Sample(time.monotonic(), was_reset=True))

    def has_delivered(self, flow: Flow, since: float) -> bool:
        with self._reported:
            later = list(
                takewhile(lambda each: each.time >= since, reversed(self._samples[self._ports[flow]]))
            )
        return any(sample.acknowledged for sample in later[:-1])  # the oldest tells of an earlier time too

    def wait_for_retries(self, flows: Iterable[Flow]) -> bool:
        began = time.monotonic()
        since = began - _FLOWING_SECONDS
        self.wait_for_reports(began)
        deadlines = {
            flow: began + max(CONNECT_SECONDS, self.samples(flow)[-1].backoff * _TIMER_SLACK + 1)
            for flow in flows
            if flow.source in self._running and not self.has_delivered(flow, since)
        }
        while any(
            time.monotonic() < end and not self.has_delivered(f, since) for f, end in deadlines.items()
        ):
            self.wait_for_reports(time.monotonic())
        return any(self.has_delivered(flow, since) for flow in deadlines)

    def samples(self, flow: Flow) -> list[Sample]:
        with self._reported:
            return list(self._samples[self._ports[flow]])

    def _drop_records(self, before: float) -> None:
        for samples in self._samples.values():
            samples[:-1] = [sample for sample in samples[:-1] if sample.time >= before]
