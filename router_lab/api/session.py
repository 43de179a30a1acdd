"""The SSH connections to a running lab, and the faults that this process has made in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

from router_lab.analysis import Expected
from router_lab.api import checks
from router_lab.api.results import StepFailed, StepReport
from router_lab.errors import InputError, LabError, Mismatch, NeedsRoot
from router_lab.failover.faults import Injector
from router_lab.failover.faults.injector import needs_root
from router_lab.failover.faults.journal import Journal
from router_lab.failover.faults.signals import interruptible
from router_lab.failover.runner import Runner
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Change, Fault, Scenario, Step, failure_state_of, is_predictable
from router_lab.scenarios.load import load_step
from router_lab.topology import Node, Plan

_CALLER = "fault()"


class Session:
    def __init__(self, plan: Plan, sudo_password: Callable[[], str]) -> None:
        self.plan, self.hosts = plan, Hosts(plan)
        self._sudo_password, self._host_client = sudo_password, HostClient(plan)
        self.injector = Injector(plan, self.hosts, self._host_client)
        self._healthy = list(map(Expected, plan.views))
        self.depth = 0  # how many blocks of `fault` are open

    def close(self) -> None:
        self.hosts.close()

    def check(self, names: Sequence[str], nodes: Sequence[Node], wait: float) -> None:
        __tracebackhide__ = True
        active = self.injector.active
        faulty = (Expected(view, failure_state_of(active)) for view in self.plan.views)
        families = list(faulty) if active else self._healthy
        checks.require(names, nodes, families, self.hosts, wait, is_predictable(self.plan, active))

    def why_not(self, keys: Mapping[str, Any]) -> str | None:
        scenario = self._read(keys)
        try:
            self._require_possible(scenario)
        except (InputError, NeedsRoot) as error:
            return str(error).removeprefix(f"{_CALLER}: ")
        return None

    @contextmanager
    def fault(self, keys: Mapping[str, Any], patience: float) -> Iterator[StepReport]:
        __tracebackhide__ = True
        scenario, before = self._read(keys), self.injector.active
        self._require_possible(scenario)
        with interruptible(), ExitStack() as stack:
            if not self.depth:
                self._require_no_kept_fault()
                stack.enter_context(self.injector)
            stack.enter_context(self._undone_afterwards(before))
            step = self._take(scenario, patience)
            undoing = Step(f"restore {step.action}", (Change(0, before),))
            undoing_scenario = replace(scenario, steps=(undoing,), strict=False)
            try:
                if not step.passed:
                    raise StepFailed(step)
                yield step
            except (KeyboardInterrupt, SystemExit, GeneratorExit):
                raise  # there is no time to wait for the network
            except BaseException:  # pytest's own exceptions are no kind of Exception
                with suppress(LabError):
                    step.undoing = self._take(undoing_scenario, patience)
                raise
            step.undoing = self._take(undoing_scenario, patience)
            if not step.undoing.passed:
                raise StepFailed(step.undoing)

    @contextmanager
    def _undone_afterwards(self, before: Sequence[Fault]) -> Iterator[None]:
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1
            self.injector.apply(before)

    def _require_no_kept_fault(self) -> None:
        """The injector would undo it as a leftover, though a play means it to be there."""
        if Journal(self.plan.name).kept():
            raise Mismatch(
                "a play has made a fault with lab_fault. Undo it with `state: absent`, or run `up`."
            )

    def _read(self, keys: Mapping[str, Any]) -> Scenario:
        if "restore" in keys:
            raise InputError(f'{_CALLER}: "restore" is not needed, since leaving the block undoes its fault.')
        return load_step(keys, self.plan, self.injector.active, _CALLER)

    def _require_possible(self, scenario: Scenario) -> None:
        self.injector.require_possible([scenario])
        if needs_root(self.plan, scenario.steps[0].faults):
            self._host_client.sudo_password = self._sudo_password()

    def _take(self, scenario: Scenario, patience: float) -> StepReport:
        """The probes run only during the step, so that they disturb nothing that the caller then does."""
        from router_lab.report.as_json import step_json  # it brings networkx, which no check needs

        with Runner(self.plan, self.hosts, self.injector, patience) as runner:
            step = StepReport.model_validate(step_json(runner.take_step(scenario)))
        step.warnings += scenario.warnings
        return step
