"""The teacher's scenario files. They run as under `failover`, and are judged by observation."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from router_lab.errors import InputError, LabError
from router_lab.failover.results import StepResult
from router_lab.failover.runner import Runner
from router_lab.grading.rubric import Rubric
from router_lab.grading.scores import Finding, Question
from router_lab.grading.trial import Trial
from router_lab.scenarios import BgpFault, Figure, Reset, Scenario, load_scenario
from router_lab.topology import Plan


@dataclass(frozen=True, slots=True)
class OwnScenario:
    path: Path
    steps: dict[int, Question]  # those with points of their own, by their index
    whole: Question | None
    warnings: Sequence[str]

    @property
    def questions(self) -> list[Question]:
        return [*self.steps.values(), *filter(None, [self.whole])]


def read(rubric: Rubric, plan: Plan, students: Collection[str]) -> Iterator[OwnScenario]:
    """Problems are noted on the rubric's file."""
    for file, item in rubric.scenarios.items():
        try:
            scenario = load_scenario(rubric.folder / file, plan)
        except InputError as error:
            rubric.file.complain(("scenarios", file), str(error))
            continue
        for problem in _steering(scenario, students):
            rubric.file.complain(("scenarios", file), problem)
        if item.steps and len(item.steps) != len(scenario.steps):
            counts = f"{len(scenario.steps)} steps, and points are given for {len(item.steps)}"
            rubric.file.complain(("scenarios", file), f"{file} has {counts}. Write 0 for a step with none.")
        steps = {
            index: Question(f"{file} step {index + 1}", points, step.action)
            for index, (step, points) in enumerate(zip(scenario.steps, item.steps, strict=False))
            if points
        }
        asks = scenario.description or ", then ".join(step.action for step in scenario.steps)
        whole = None if item.points is None else Question(file, item.points, asks)
        if not (steps or whole):
            rubric.file.complain(("scenarios", file), f'"{file}" has no points. Give it some, or remove it.')
        yield OwnScenario(rubric.folder / file, steps, whole, scenario.warnings)


def _steering(scenario: Scenario, students: Collection[str]) -> Iterator[str]:
    """Whether a student's router can take a step of BGP would depend on how its file is written."""
    for fault, step in scenario.first_steps.items():
        if isinstance(fault, BgpFault) and fault.node in students:
            hint = "Name your router first." if isinstance(fault, Reset) else "Give it to one of yours."
            yield f'{step.origin}: the student\'s router "{fault.node}" cannot take this step. {hint}'


def run(own: OwnScenario, trial: Trial, answer: Callable[[Question, Finding], None]) -> None:
    """Raises InputError if this lab cannot take the scenario, for which the submission is not to blame."""
    scenario = load_scenario(own.path, trial.plan)
    trial.injector.require_possible([scenario])
    steps: list[StepResult] = []

    def taken(step: StepResult) -> None:
        if question := own.steps.get(len(steps)):
            answer(question, Finding(_failures(step, trial.plan), _measured([step])))
        steps.append(step)
        trial.time_left()

    try:
        problems = _problems(scenario, trial, taken)
    except LabError as error:
        trial.time_left()
        problems = str(error).splitlines()
    for index, question in own.steps.items():
        if index >= len(steps):
            answer(question, Finding(problems))
    if own.whole:
        failures = [f"{step.step.action}: {each}" for step in steps for each in _failures(step, trial.plan)]
        answer(own.whole, Finding([*failures, *problems], _measured(steps)))


def _problems(scenario: Scenario, trial: Trial, taken: Callable[[StepResult], None]) -> Sequence[str]:
    with (
        trial.injector,
        Runner(trial.plan, trial.hosts, trial.injector, trial.rubric.patience_seconds) as runner,
    ):
        return runner.run(scenario, taken).problems


def _failures(step: StepResult, plan: Plan) -> list[str]:
    """`failover` excuses a flow that the healthy network lacks, or that BGP cuts off by its rules.

    Here the student has built that network, and written those rules.
    """
    if Figure.UNREACHABLE in step.step.expect:
        return step.failures
    barred = [{each.source, each.target} for each in plan.reachability if not each.must and not each.port]
    cut_off = [
        f"{each.flow}: {each.cause.text if each.cause else 'no packet arrives, even with no fault made'}."
        for each in step.cut_off
        if each.has_physical_path and (each.cause or not each.arrives_when_healthy)
        if {each.flow.source, each.flow.target} not in barred
    ]
    return [*cut_off, *step.failures]


def _measured(steps: Sequence[StepResult]) -> str:
    outages = [step.interruption_ms for step in steps if step.interruption_ms is not None]
    return f"{max(outages):,.0f} ms of outage" if outages else ""
