"""The flow that the page follows: the path that the kernels give it, and how many of its packets are lost."""

from __future__ import annotations

import random
import threading
import time
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial

from router_lab.analysis.paths import Visits
from router_lab.dashboard.feed import Feed
from router_lab.errors import LabError
from router_lab.observe.congestion import dropped_by_queues, on_paths
from router_lab.observe.kernel import KernelRoute
from router_lab.observe.repairs import RepairLog
from router_lab.observe.route_watch import FIRST_PORT, RouteEvent, RouteWatch
from router_lab.observe.tally import Tally
from router_lab.observe.traffic import Traffic
from router_lab.remote.ssh import Hosts
from router_lab.report.words import duration
from router_lab.scenarios import Flow
from router_lab.topology import Plan
from router_lab.topology.families import Family, Network
from router_lab.wording import counted

_LOOK_SECONDS = 0.1
_SLICE_SECONDS = 0.25
_LOST_AFTER_SECONDS = 0.4  # a packet that has not arrived by then counts as lost
_SLICES_SHOWN = 160


@dataclass(frozen=True, slots=True)
class Trace:
    flow: Flow
    rate: int
    path: Visits = ()
    sent: int = 0
    lost: int = 0
    outage_ms: float | None = None  # the latest
    is_out: bool = False  # that outage may go on
    congested: tuple[str, ...] = ()  # the links whose queues dropped packets of the latest slice
    slices: tuple[tuple[int, int], ...] = ()  # sent and lost, the latest last
    problem: str | None = None  # with the probe, not with the network
    tunnels: tuple[str, ...] = ()  # those on the path, in words

    def counted(self, tally: Tally, congested: Collection[str] = ()) -> Trace:
        outage_ms = self.outage_ms
        if tally.losses:
            outage_ms = 1000 * tally.outage + (outage_ms or 0) * self.is_out
        return replace(
            self,
            sent=self.sent + tally.sent,
            lost=self.lost + tally.lost,
            outage_ms=outage_ms,
            is_out=bool(tally.losses),
            congested=tuple(sorted(set(congested))),
            slices=(*self.slices[1 - _SLICES_SHOWN :], (tally.sent, tally.lost)),
            problem=None,
        )


class FlowMonitor:
    """`run` does the work, on a thread of its own. `live` gives the nodes that are up.

    Since it watches every kernel's routes, it also tells `feed` of the tunnels in use.
    """

    def __init__(self, plan: Plan, hosts: Hosts, live: Callable[[], Collection[str]], feed: Feed) -> None:
        self._plan, self._hosts, self._live, self._feed = plan, hosts, live, feed
        self._repairs = RepairLog()
        self._watch = RouteWatch(plan, hosts)
        self._lock = threading.Lock()
        self.trace: Trace | None = None
        self._watched: set[str] = set()
        self._path_is_stale = True
        self._former_path: Visits = ()
        self._probing = ExitStack()
        self._traffic: Traffic | None = None
        self._counted_until = 0.0

    def choose(self, flow: Flow | None) -> None:
        """Choosing the same flow again starts its count anew."""
        with self._lock:
            path = self.trace.path if self.trace and self.trace.flow == flow else ()
            self.trace = Trace(flow, 100 if self._plan.emulated else 1000, path) if flow else None
            self._path_is_stale = True

    def kernel_routes(self, name: str, family: Family) -> dict[Network, list[KernelRoute]]:
        """Those in use."""
        try:
            return self._watch.table(name, family)
        except (KeyError, LabError):
            raise LabError(f"The routes of {name} have not been read yet.") from None

    def run(self, ending: threading.Event) -> None:
        with self._watch, self._probing:
            while not ending.wait(_LOOK_SECONDS):
                trace = self.trace
                try:
                    self._follow_nodes()
                    self._find_path(trace)
                except LabError:  # a node has just gone, which the next look will find
                    self._path_is_stale = True
                try:
                    self._count(trace)
                except LabError as error:
                    self._stop_probing()
                    self._change(trace, partial(replace, problem=str(error)))

    def _change(self, of: Trace | None, change: Callable[[Trace], Trace]) -> None:
        with self._lock:
            if self.trace and of and self.trace.flow == of.flow:
                self.trace = change(self.trace)

    def _follow_nodes(self) -> None:
        live = set(self._live())
        still = {name for name in self._watched & live if self._is_watched(name)}
        if still != live or still != self._watched:
            self._watch.follow(still)
            self._repairs.keep_only(still, time.monotonic())
            self._watched, self._path_is_stale = live, True
            self._watch.follow(live)
        events = self._watch.take_events()
        self._path_is_stale |= bool(events.routes or events.carrier or events.addresses)
        self._tell_of_repairs(events.routes)

    def _tell_of_repairs(self, events: Iterable[RouteEvent]) -> None:
        for event in sorted(events, key=lambda each: each.time):
            for use in self._repairs.note(event.time, event.node, event.prefix, event.repair):
                words = f"tunnel to {use.repair}: in use"
                if use.stop is not None:
                    carried = counted(len(use.prefixes), "route")
                    lasted = duration(1000 * (use.stop - use.start))
                    words = f"tunnel to {use.repair}: no longer in use, after carrying {carried} for {lasted}"
                self._feed.add(use.router, "repair", words, age=time.monotonic() - event.time)

    def _is_watched(self, name: str) -> bool:
        with suppress(KeyError, LabError):
            return self._watch.table(name) is not None
        return False

    def _find_path(self, trace: Trace | None) -> None:
        if trace and (self._path_is_stale or not trace.path):
            self._path_is_stale = False
            found = self._watch.trace([trace.flow])[trace.flow]
            path, tunnels = found.visits, tuple(f"tunnel from {name} to {way}" for name, way in found.repairs)
            self._former_path = self._former_path if path == trace.path else trace.path
            self._change(trace, lambda now: replace(now, path=path, tunnels=tunnels))

    def _count(self, trace: Trace | None) -> None:
        if self._traffic and (trace is None or self._traffic.flows != (trace.flow,)):
            self._stop_probing()
        if trace is None:
            return
        if self._traffic is None:
            port = FIRST_PORT - random.randint(1, 1000)  # a scenario may be run while the page is open
            traffic = Traffic(self._plan, self._hosts, self._watch, [trace.flow], trace.rate, port)
            self._traffic = self._probing.enter_context(traffic)
            self._traffic.follow(self._watched)
            self._traffic.watch_queues()
            self._counted_until = time.monotonic()
        self._traffic.follow(self._watched)
        while (end := self._counted_until + _SLICE_SECONDS) + _LOST_AFTER_SECONDS < time.monotonic():
            self._traffic.wait_for_reports(end + _LOST_AFTER_SECONDS)
            self._count_slice(self._traffic, trace, end)
            self._counted_until = end
        self._traffic.forget(self._counted_until)

    def _count_slice(self, traffic: Traffic, trace: Trace, end: float) -> None:
        flow, queues = trace.flow, traffic.full_queues()
        count = partial(traffic.count, flow, self._counted_until, end)
        # A slice is counted late, so its packets may have taken the path before this one.
        crossed = on_paths(queues, [self._former_path, trace.path])
        dropped = dropped_by_queues({flow: count()}, {flow: crossed}, queues)[flow]
        self._change(
            trace, partial(Trace.counted, tally=count(congested=dropped), congested=dropped.values())
        )

    def _stop_probing(self) -> None:
        self._traffic = None
        self._probing.close()
