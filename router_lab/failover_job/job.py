"""A run of scenarios, from the request to the reports. The playbook calls for each part in turn."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import Any, Self, TypeAlias

from router_lab.deploy import comparison
from router_lab.errors import LabError
from router_lab.failover.faults import Injector
from router_lab.failover.faults.journal import Journal
from router_lab.failover.results import Run, ScenarioResult, StepResult
from router_lab.failover.runner import Runner
from router_lab.failover_job.request import Request
from router_lab.remote.access import Access
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from router_lab.report import Summary, prepare_folder, write_reports
from router_lab.report.files import PAGE, PREVIOUS, is_written_over
from router_lab.report.text import Table, summary_lines
from router_lab.scenarios.scenario import default_rate
from router_lab.topology import Daemon

_PROGRESS_SECONDS = 5

Result: TypeAlias = dict[str, Any]
"""Of an Ansible task."""


class Failover:
    """Use it in a `with`. Leaving undoes the faults, and reports what was measured until then."""

    def __init__(self, request: Request, patience: float, sudo_password: str) -> None:
        self._request, self._patience = request, patience
        if request.worst:
            request.worst_failures.ranked(_progress_lines())
        self._table, self._plans = Table(request.scenarios()), request.plans()
        self._baseline = request.baseline()
        self._host_client = HostClient(request.plan, sudo_password)
        self._results: dict[Daemon | None, list[ScenarioResult]] = {}
        self._daemon: Daemon | None = None
        self._round = ExitStack()  # what the scenarios of one daemon share
        self._runner: Runner | None = None
        self._error = ""  # why the run cannot go on
        self._summary: Summary | None = None

    def __enter__(self) -> Self:
        plan = self._request.plan
        with ExitStack() as stack:
            self._hosts = stack.enter_context(Hosts(plan))
            self._journal = stack.enter_context(Journal(plan.name).locked())
            prepare_folder(self._request.folder)
            with Injector(plan, self._hosts, self._host_client, self._journal) as injector:
                if injector.found_leftovers:
                    print("  Undid the faults that an earlier run had left.")
                self._scenarios = self._request.scenarios(lambda fault: not injector.why_not(fault))
                injector.require_possible(self._scenarios)
            if self._baseline:
                self._scenarios = self._baseline.with_its_sample(plan, self._scenarios)
            stack.callback(self._write_reports)
            stack.callback(self._end_round)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def outline(self) -> Result:
        """What the playbook loops over. The daemon "" stands for those of the topology."""
        note = Access(self._request.plan.name).comparison_note
        return {
            "daemons": [daemon or "" for daemon in self._plans],
            "scenarios": [scenario.name for scenario in self._scenarios],
            "switches": bool(self._request.compare) or note.exists(),
        }

    def switch(self, daemon: str, configure: bool, ansible_options: Sequence[str]) -> Result:
        """From now on the inventory gives every router this daemon. The playbook then configures them."""
        self._end_round()
        self._daemon = Daemon(daemon) if daemon else None
        own = [node.name for node in self._request.plan.routers if node.own_config]
        which = (
            f"every router but those with their own configuration: {', '.join(own)}"
            if own
            else "every router"
        )
        print(f"  Putting {daemon} on {which}" if daemon else "  Putting the daemons of the topology back")
        comparison.choose(self._request.plan.name, self._daemon)
        if configure:
            comparison.configure_routers(self._request.plan, ansible_options)
        return {"changed": configure}

    def measure(self, number: int) -> Result:
        if self._error:
            return {"skipped": True, "msg": "An earlier scenario ended the run."}
        scenario, plan = self._scenarios[number], self._plans[self._daemon]
        runner = self._runner or self._begin_round()
        results, steps = self._results.setdefault(self._daemon, []), list[StepResult]()

        def show(step: StepResult) -> None:
            steps.append(step)
            _show(self._table.step(step))

        def end_early(cause: str) -> None:
            """What was measured so far is still reported."""
            rate = scenario.rate or default_rate(len(scenario.flows), plan)
            results.append(ScenarioResult(scenario, rate, steps, cause.splitlines(), runner.why_observed))

        _show(self._table.title(scenario))
        try:
            results.append(runner.run(scenario, show))
            _show(self._table.end(results[-1]))
        except LabError as error:
            end_early(str(error))
            self._error = str(error)
            self._end_round()
        except (KeyboardInterrupt, BrokenPipeError):
            end_early("interrupted.")
            raise
        failures = [f"{step.step.action}: {each}" for step in steps for each in step.failures]
        failures += results[-1].problems
        return {
            "failed": bool(failures),
            "msg": "\n".join(failures) or "passed",
            "table_head": self._table.head(),
        }

    def finish(self) -> Result:
        self._stack.close()
        folder, summary = self._request.folder, self._summary
        if self._error or not summary or not self._is_complete():
            raise LabError(self._error or "Not all scenarios were run.")
        _show(summary_lines(summary))
        if self._baseline and is_written_over(self._baseline, folder):
            print(f"  This run's report replaced the baseline, which is kept as {folder / PREVIOUS}")
        print(f"  Report: {folder / PAGE}")
        if summary.passed:
            print(f"  {summary.outcome}")
        return {"failed": not summary.passed, "msg": summary.outcome, "folder": str(folder.absolute())}

    def _is_complete(self) -> bool:
        return all(len(self._results.get(daemon, ())) == len(self._scenarios) for daemon in self._plans)

    def _begin_round(self) -> Runner:
        plan = self._plans[self._daemon]
        injector = self._round.enter_context(Injector(plan, self._hosts, self._host_client, self._journal))
        self._runner = self._round.enter_context(Runner(plan, self._hosts, injector, self._patience))
        print(self._table.head())
        return self._runner

    def _end_round(self) -> None:
        self._runner = None
        self._round.close()

    def _write_reports(self) -> None:
        if runs := [Run(self._plans[daemon], found) for daemon, found in self._results.items() if found]:
            self._summary = Summary(runs, self._baseline)
            write_reports(self._summary, self._request.folder)


def _progress_lines() -> Callable[[str, int, int], None]:
    due = time.monotonic() + _PROGRESS_SECONDS

    def show(doing: str, done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _PROGRESS_SECONDS
            print(f"  {doing} for the ranking: {done:,} of {total:,}")

    return show


def _show(lines: Iterable[str]) -> None:
    for line in lines:
        print(line)
