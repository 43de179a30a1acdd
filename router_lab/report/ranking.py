"""Gives each step a name, pairs it with the step that undoes it, and says which is worse."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from router_lab.failover.results import Run, StepResult
from router_lab.scenarios import Fault, Flow, Scenario
from router_lab.topology.families import Family, label


@dataclass(frozen=True, slots=True, eq=False)
class NumberedStep:
    result: StepResult
    scenario: Scenario
    number: int  # in its scenario, from 1
    daemon: str  # empty unless daemons are compared
    made: frozenset[Fault]
    undone: frozenset[Fault]
    whole: StepResult | None = None  # if `result` has only the flows of one family

    def in_family(self, family: Family) -> NumberedStep:
        flows = [each for each in self.result.flows if each.flow.family is family]
        return replace(self, result=replace(self.result, flows=flows), whole=self.result)

    @property
    def cut_off_before(self) -> set[Flow]:
        """The flows that were cut off when it began, and still are."""
        return {each.flow for each in self.result.cut_off if not each.newly_cut_off}

    @property
    def name_in_run(self) -> str:
        return step_name(
            self.scenario.name, self.number, self.result.step.action, self.scenario.steps[0].action
        )

    @property
    def name(self) -> str:
        """Enough to tell it from every other step of the report."""
        return f"{self.name_in_run}, with {self.daemon}" if self.daemon else self.name_in_run


def step_name(scenario: str, number: int, action: str, first_action: str) -> str:
    """A scenario of the sweep is called after its first step, and has only one more."""
    if scenario != first_action:
        return f"{scenario}, step {number}: {action}"
    return action if number == 1 else f"{action} after {scenario}"


def numbered_steps(run: Run, is_compared: bool) -> Iterator[NumberedStep]:
    daemon = run.daemon if is_compared else ""
    for scenario in run.scenarios:
        before: frozenset[Fault] = frozenset()
        for number, result in enumerate(scenario.steps, 1):
            during = frozenset(fault for change in result.step.changes for fault in change.active)
            yield NumberedStep(result, scenario.scenario, number, daemon, during - before, before - during)
            before = frozenset(result.step.active)


@dataclass(slots=True)
class Failure:
    """A row of the ranking. Every step is in one: a step that undoes several others has its own."""

    step: NumberedStep
    undoing: NumberedStep | None = None  # the step that undid this one's faults, and no others

    @property
    def steps(self) -> list[NumberedStep]:
        return [self.step, self.undoing] if self.undoing else [self.step]

    @property
    def severity(self) -> tuple[int, float, int]:
        """Flows that it cut off count first, then the longest time without packets, then the packets."""
        results = [step.result for step in self.steps]
        lost = sum(result.lost for result in results)
        return len(self.step.result.newly_cut_off), max(map(_longest_ms, results)), lost


def failures_of(steps: Sequence[NumberedStep]) -> list[Failure]:
    failures: list[Failure] = []
    lasting: dict[frozenset[Fault], Failure] = {}
    for step in steps:
        if step.number == 1:
            lasting.clear()
        failure = lasting.pop(step.undone, None)
        # What other faults have cut off since must not count against this one.
        if failure and not step.result.newly_cut_off and step.cut_off_before <= failure.step.cut_off_before:
            failure.undoing = step
            continue
        failures.append(Failure(step))
        if step.made and step.result.recovery_ms is None:
            lasting[step.made] = failures[-1]
    return failures


def side_by_side(runs: Sequence[Sequence[NumberedStep]]) -> list[tuple[str, list[NumberedStep | None]]]:
    """Each step's name, with what it came to in every run that got so far. The slowest is first.

    In a lab with two families, a step has a row for each.
    """
    rows: list[tuple[str, list[NumberedStep | None]]] = []
    for steps in zip_longest(*runs):
        first = next(filter(None, steps))
        families = sorted({flow.family for flow in first.scenario.flows if flow.names_family})
        rows += [
            (f"{first.name_in_run} ({label(family)})", [step and step.in_family(family) for step in steps])
            for family in families
        ] or [(first.name_in_run, list(steps))]
    return sorted(rows, key=lambda row: -max(_longest_ms(step.result) for step in row[1] if step))


def _longest_ms(result: StepResult) -> float:
    return max(result.outage_ms or 0, result.recovery_ms or 0, result.longest_stall_ms or 0)
