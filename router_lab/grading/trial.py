"""One submission on a running lab: starting it, and waiting until its routes are as they should be."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from router_lab.analysis import Expected, FailureState
from router_lab.deploy.config_check import check_once
from router_lab.deploy.custom_daemon import BUILD_COMMAND
from router_lab.deploy.own_configs import installed_text
from router_lab.errors import InputError, LabError
from router_lab.failover.faults import Injector
from router_lab.grading import bgp
from router_lab.grading.bench import Bench
from router_lab.grading.observation import Observer, Sent
from router_lab.grading.paths import Paths
from router_lab.grading.submission import Submission
from router_lab.observe.checks import KernelTable, with_planned_next_hops
from router_lab.observe.convergence import Look, converge
from router_lab.observe.live import wait_until_still
from router_lab.observe.reachability import reachability_mismatches
from router_lab.observe.stable_state import fitted_to
from router_lab.remote.parallel import for_each
from router_lab.remote.ssh import TIMEOUT_SECONDS, Hosts
from router_lab.scenarios import Fault, failure_state_of
from router_lab.topology import Daemon, Plan, Reach

_STEADY_SECONDS = 1.0  # routes that are right for a moment only do not count
_PAUSE_SECONDS = 0.1


class Outcome(NamedTuple):
    mismatches: Sequence[str]
    seconds: float  # until the first look after which all stayed right


class Trial:
    def __init__(self, bench: Bench, plan: Plan, hosts: Hosts, injector: Injector) -> None:
        self.bench, self.plan, self.rubric = bench, plan, bench.rubric
        self.hosts, self.injector, self.observer = hosts, injector, Observer(plan, hosts)
        self.sent_at_start: dict[str, dict[str, Sent]] = {}
        self.idle_rates = functools.cache(self._watch_idle)
        self._failures = FailureState()
        self._expect(bench.plan)
        self._is_settled = False
        self._began = time.monotonic()
        self._deadline = self._began + self.rubric.total_seconds

    def _expect(self, reference: Plan) -> None:
        """In each family, under the faults that there are now."""
        self._expected = [Expected(view, self._failures) for view in reference.views]

    def start(self, submission: Submission) -> list[str]:
        """Whatever the daemon, it starts from cold and on all routers at once.

        Returns what the daemons say against the submission's files. FRR skips a wrong line and runs the rest.
        """
        routers, observer = self.bench.routers, self.observer
        self._expect(self.bench.reference_for(submission))
        if submission.daemon is Daemon.CUSTOM:
            seconds = self.rubric.build_seconds + TIMEOUT_SECONDS
            outputs = for_each(lambda name: observer.attempt(name, BUILD_COMMAND, seconds), routers)
            if output := next(filter(None, outputs.values()), None):
                raise LabError(f"It does not build:\n{output}")
        refusals = for_each(self._refusal, submission.configs).values()
        for_each(observer.prepare, routers)
        self.sent_at_start = for_each(observer.sent, self.plan.nodes)  # this also opens every connection
        self._began = time.monotonic()
        for_each(lambda name: observer.systemctl(name, "--no-block start"), routers)
        return submission.concerning([*filter(None, refusals), *self.plan.warnings])

    def _refusal(self, name: str) -> str | None:
        node = self.plan.nodes[name]
        try:
            if node.daemon is not Daemon.AGENT:  # whose file was checked with the plan
                check_once(self.plan, node, installed_text(self.plan, name, None))
        except InputError as error:
            return str(error)
        return None

    @functools.cached_property
    def cold_start(self) -> Outcome:
        """Until the network works: by its predicted routes, by what it must reach, or else by its daemons."""
        if self.bench.waits_for_routes:
            return self.until(Paths.undelivered, since=self._began, pings=True)
        return self.reached if self.bench.states(must=True) else self.wait(self.stopped, since=self._began)

    @functools.cached_property
    def reached(self) -> Outcome:
        since = None if self.bench.waits_for_routes else self._began
        return self.wait(lambda: self.wrongly_reached(must=True), since=since)

    @functools.cached_property
    def sessions_down(self) -> Sequence[str]:
        """The BGP sessions that do not come up. A network that does not work has had its time."""
        graded = self.bench.sessions
        asked = {session.local.node for session in graded}

        def look() -> list[str]:
            return list(bgp.sessions_down(graded, for_each(self.observer.sessions, asked)))

        return look() if self.cold_start.mismatches else self.wait(look).mismatches

    def wrongly_reached(self, must: bool) -> list[str]:
        """One look at the topology's `must_reach`, or at its `must_not_reach`."""
        return [mismatch for view in self.plan.views for mismatch in self._wrongly_reached(view, must)]

    def _wrongly_reached(self, view: Plan, must: bool) -> list[str]:
        stated: dict[str, list[Reach]] = {}
        for reach in view.reachability:
            if reach.must is must:
                stated.setdefault(reach.source, []).append(reach)
        found = for_each(
            lambda name: [*reachability_mismatches(view, self.hosts[name], stated[name])], stated
        )
        return [f"{mismatch}." for mismatches in found.values() for mismatch in mismatches]

    def settle(self) -> None:
        """Give the sessions time to come up, and the routes to come to rest.

        A backup may come up long after the network works. A network that does not work has had its time.
        """
        if not self._is_settled:
            seconds = min(self.rubric.patience_seconds, self.time_left())
            wait_until_still(self.plan, self.hosts, seconds, needs_sessions=not self.cold_start.mismatches)
        self._is_settled = True

    def undo_leftovers(self) -> None:
        """A test that was killed has left its faults in the journal."""
        with self.injector:
            self._is_settled &= not self.injector.found_leftovers

    def _watch_idle(self) -> dict[str, float]:
        """The bytes a second that each router sends while nothing changes and nobody pings."""
        self.time_left(self.rubric.idle_seconds)
        before, began = for_each(self.observer.sent, self.bench.routers), time.monotonic()
        time.sleep(self.rubric.idle_seconds)
        after, seconds = for_each(self.observer.sent, self.bench.routers), time.monotonic() - began
        return {
            name: sum(sent.bytes - before[name][port].bytes for port, sent in ports.items()) / seconds
            for name, ports in after.items()
        }

    @property
    def powered(self) -> list[str]:
        return [name for name in self.bench.routers if name not in self._failures.off]

    def stopped(self) -> list[str]:
        """A line for each router whose daemon has ended."""
        states = for_each(lambda name: self.observer.systemctl(name, "is-active"), self.powered)
        return [f"The daemon of {name} is not running." for name, state in states.items() if state]

    def time_left(self, needed: float = 0) -> float:
        if (seconds := self._deadline - time.monotonic()) < needed:
            raise LabError(f"The time limit of {self.rubric.total_seconds:g} s was reached.")
        return seconds

    def set_faults(self, *faults: Fault) -> None:
        """Make these faults, and undo all others."""
        self.injector.apply(faults)
        self._failures = failure_state_of(faults)
        self._expect(self._expected[0].plan)

    def look(self) -> list[Paths]:
        """At each family."""
        return list(map(self._look, self._expected))

    def _look(self, expected: Expected) -> Paths:
        running = [name for name in self.plan.nodes if name not in self._failures.off]
        view = expected.plan

        def routes(name: str) -> KernelTable:
            return with_planned_next_hops(view, view.nodes[name], self.observer.routes(name, view.family))

        tables = for_each(routes, running)
        return Paths(fitted_to(expected, tables), tables, self.rubric.loopbacks)

    def until(
        self,
        judge: Callable[[Paths], Iterable[str]],
        *,
        seconds: float | None = None,
        since: float | None = None,
        pings: bool = False,
    ) -> Outcome:
        """Wait until `judge` finds nothing wrong for a second on end, and real packets arrive too."""
        looks: list[Paths] = []

        def look() -> Iterable[str]:
            looks[:] = self.look()
            return chain.from_iterable(map(judge, looks))

        return self.wait(look, lambda: self._unanswered(looks) if pings else (), seconds, since)

    def wait(
        self, look: Look, confirm: Look = tuple, seconds: float | None = None, since: float | None = None
    ) -> Outcome:
        since = since or time.monotonic()
        limit = seconds or self.rubric.patience_seconds

        def look_in_time() -> Iterable[str]:
            self.time_left()
            return look()

        mismatches, at = converge(
            look_in_time,
            since + limit,
            steady_seconds=_STEADY_SECONDS,
            confirm=confirm,
            interval=_PAUSE_SECONDS,
        )
        late = [f"It took more than {limit:g} s."] if at - since > limit else []
        return Outcome(mismatches or late, at - since)

    def _unanswered(self, looks: Sequence[Paths]) -> Iterator[str]:
        """Rules and filters can undo what a routing table says, so each router pings every other node."""

        def ping(router: str) -> list[str]:
            pings = [each for paths in looks for each in paths.pings(router).items()]
            return [each for source, some in pings for each in self.observer.unanswered(router, some, source)]

        for router, addresses in for_each(
            ping, filter(self._expected[0].is_routing, self.plan.nodes)
        ).items():
            yield from (f"A ping from {router} to {address} got no reply." for address in addresses)
