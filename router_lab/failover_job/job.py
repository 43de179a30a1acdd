"""A run of scenarios, from the request to the reports."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from router_lab.deploy.playbook_program import Outcome
from router_lab.errors import InputError, LabError
from router_lab.failover.faults import Injector
from router_lab.failover.faults.journal import Journal
from router_lab.failover.results import Run, ScenarioResult, StepResult
from router_lab.failover.runner import Runner
from router_lab.failover_job import comparison
from router_lab.failover_job.request import Request
from router_lab.observe.convergence import seconds_to_converge
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from router_lab.report import Summary, prepare_folder, write_reports
from router_lab.report.files import PAGE, PREVIOUS, is_written_over
from router_lab.report.text import Table, summary_lines
from router_lab.scenarios import Scenario
from router_lab.scenarios.scenario import default_rate
from router_lab.topology import Plan


def restore(plan: Plan, sudo_password: str) -> Outcome:
    """Only undo what a killed run left."""
    with Hosts(plan) as hosts, Injector(plan, hosts, HostClient(plan, sudo_password)) as injector:
        _tell_of_leftovers(injector)
    return Outcome(failed=False, msg="no fault is left.")


@dataclass
class Failover:
    request: Request
    patience: float
    sudo_password: str = field(repr=False)
    _runs: list[Run] = field(default_factory=list)

    def run(self) -> Outcome:
        request, plan = self.request, self.request.plan
        table, plans, baseline = Table(request.scenarios()), request.plans(), request.baseline()
        with Hosts(plan) as hosts, Journal(plan.name).locked() as journal:
            prepare_folder(request.folder)
            host_client = HostClient(plan, self.sudo_password)
            with Injector(plan, hosts, host_client, journal) as injector:
                _tell_of_leftovers(injector)
                scenarios = request.scenarios(lambda fault: not injector.why_not(fault))
                _refuse_the_impossible(scenarios, injector)
            if baseline:
                scenarios = baseline.with_its_sample(plan, scenarios)
            try:
                for daemon, variant in plans.items():
                    if daemon or comparison.are_replaced(plan):
                        print(f"  Putting {daemon or 'the daemon of the topology'} on every router")
                        comparison.configure(plan, daemon)
                    with Injector(variant, hosts, host_client, journal) as injector:
                        self._run_all(variant, scenarios, hosts, injector, table)
            finally:
                runs = [run for run in self._runs if run.scenarios]
                try:
                    if runs:
                        summary = Summary(runs, baseline)
                        write_reports(summary, request.folder)
                finally:
                    if request.compare and comparison.are_replaced(plan):
                        print("  Putting the daemons of the topology back")
                        comparison.configure(plan, None)
        _show(summary_lines(summary))
        if baseline and is_written_over(baseline, request.folder):
            print(f"  This run's report replaced the baseline, which is kept as {request.folder / PREVIOUS}")
        print(f"  Report: {request.folder / PAGE}")
        if summary.passed:
            print(f"  {summary.outcome}")
        return Outcome(not summary.passed, summary.outcome, {"folder": str(request.folder.absolute())})

    def _run_all(
        self, plan: Plan, scenarios: Sequence[Scenario], hosts: Hosts, injector: Injector, table: Table
    ) -> None:
        results: list[ScenarioResult] = []
        steps: list[StepResult] = []
        self._runs.append(Run(plan, results))

        def show(step: StepResult) -> None:
            steps.append(step)
            _show(table.step(step))

        print(table.head())
        with Runner(plan, hosts, injector, self.patience or seconds_to_converge(plan)) as runner:
            for scenario in scenarios:
                steps.clear()
                _show(table.title(scenario))
                try:
                    results.append(runner.run(scenario, show))
                except (LabError, KeyboardInterrupt) as error:
                    # What was measured so far is still reported.
                    rate = scenario.rate or default_rate(len(scenario.flows), plan)
                    results.append(
                        ScenarioResult(scenario, rate, steps, str(error).splitlines() or ["interrupted."])
                    )
                    raise
                _show(table.end(results[-1]))


def _tell_of_leftovers(injector: Injector) -> None:
    if injector.found_leftovers:
        print("  Undid the faults that an earlier run had left.")


def _refuse_the_impossible(scenarios: Sequence[Scenario], injector: Injector) -> None:
    refusals: dict[str, None] = {}
    for scenario in scenarios:
        seen = set()
        for step in scenario.steps:
            for fault in (fault for change in step.changes for fault in change.active if fault not in seen):
                seen.add(fault)
                if reason := injector.why_not(fault):
                    refusals[f"{step.origin or step.action}: {reason}"] = None
    if refusals:
        raise InputError("\n".join(refusals))


def _show(lines: Iterable[str]) -> None:
    for line in lines:
        print(line)
