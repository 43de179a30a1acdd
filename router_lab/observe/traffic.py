"""The flows between nodes, of both kinds, and the queues on their way."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager

from router_lab.observe.congestion import Slice
from router_lab.observe.packets import Packets
from router_lab.observe.queues import Queues
from router_lab.observe.route_watch import FIRST_PORT, RouteWatch
from router_lab.observe.tally import Tally, tally
from router_lab.observe.throughput import SPAN_SECONDS, Progress, progress
from router_lab.observe.transfers import Transfers
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Fault, Flow, Limit, Step
from router_lab.scenarios.scenario import nodes_of
from router_lab.topology import Interface, Plan

_LEAD_SECONDS = 0.1
_QUICKEST_REPORT_SECONDS = 0.05
_MOST_REPORTS = 100  # a second, from all probes: each crosses sshd, two relays and a thread of ours
_MOST_UNREAD = 100  # packets of a flow between two reports, so that its socket has room for them


def report_seconds(flows: Sequence[Flow], rate: int) -> float:
    """The time between a probe's reports. It grows with their number, or they would starve the controller."""
    return max(_QUICKEST_REPORT_SECONDS, min(len(nodes_of(flows)) / _MOST_REPORTS, _MOST_UNREAD / rate))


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
        self._plan, self.flows, self.rate = plan, tuple(flows), rate
        self.ports = {flow: port for port, flow in enumerate(flows, first_port)}
        self.to_trace = (*flows, *(flow.reversed for flow in flows if flow.is_transfer))
        udp, tcp = ({f: p for f, p in self.ports.items() if f.is_transfer is kind} for kind in (False, True))
        seconds = report_seconds(flows, rate)
        self._packets = Packets(plan, hosts, watch, udp, rate, seconds)
        self._transfers = Transfers(plan, hosts, watch, tcp, seconds)
        self._queues = Queues(plan, hosts, watch)
        self._probes = (self._queues, self._packets, self._transfers)
        self._up: Collection[str] = ()
        # For how long to measure before a step's first change, and after the network has settled.
        self.lead_seconds, self.tail_seconds = (SPAN_SECONDS, SPAN_SECONDS) if tcp else (_LEAD_SECONDS, 0.0)

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for probes in self._probes:
            probes.close()

    def follow(self, names: Collection[str]) -> None:
        """Run the probes on those of these nodes that need them, and on no other."""
        self._up = names
        for probes in self._probes:
            probes.follow(names)

    def watch_queues(self, steps: Iterable[Step] = (), active: Iterable[Fault] = ()) -> None:
        """Read the queues of the links that have a capacity, or a `limit` now or in one of the steps."""
        faults = [*active, *(fault for step in steps for fault in step.faults)]
        self._queues.include(end for fault in faults if isinstance(fault, Limit) for end in fault.ends)
        self._queues.include(
            end for link in self._plan.links.values() if link.capacity_mbps for end in link.ends
        )
        self._queues.follow(self._up)

    def wait_for_reports(self, until: float) -> None:
        """Return when every flow's probes have told all that happened before `until`."""
        self._packets.wait_for_reports(until)
        self._transfers.wait_for_reports(until)

    def has_delivered(self, flow: Flow, since: float) -> bool:
        """Whether a packet that left at `since` or later has arrived, or data was acknowledged since."""
        return (self._transfers if flow.is_transfer else self._packets).has_delivered(flow, since)

    def wait_for_retries(self, flows: Iterable[Flow]) -> bool:
        """Give each stalled transfer among them the time for its next try. Returns whether one has resumed.

        TCP doubles its wait after each try, so a transfer can stay silent long after its path has returned.
        """
        return self._transfers.wait_for_retries([flow for flow in flows if flow.is_transfer])

    def count(
        self,
        flow: Flow,
        start: float,
        end: float,
        changes: Sequence[float] = (),
        congested: Collection[float] = (),
    ) -> Tally:
        """What became of the packets of a UDP flow that left between two times."""
        return tally(*self._packets.sent_and_arrived(flow), start, end, self.rate, changes, congested)

    def progress(self, flow: Flow, start: float, end: float) -> Progress:
        """How a transfer went between two times."""
        return progress(self._transfers.samples(flow), start, end)

    def full_queues(self) -> dict[Interface, list[Slice]]:
        """Those that have dropped packets, as far as has been reported."""
        return self._queues.with_drops()

    def wait_for_queues(self) -> None:
        self._queues.wait_for_reports(time.monotonic())

    def forget(self, before: float) -> None:
        for probes in self._probes:
            probes.forget(before)
