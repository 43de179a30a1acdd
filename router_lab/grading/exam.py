"""Takes one submission through the rubric, on a lab of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from router_lab import project
from router_lab.errors import InputError, LabError
from router_lab.grading.bench import Bench
from router_lab.grading.checks import CHECKS
from router_lab.grading.observation import on_each, printable
from router_lab.grading.scores import Grade, Score, Verdict
from router_lab.grading.submission import Submission, read_submission
from router_lab.grading.trial import Trial
from router_lab.remote.ssh import Hosts
from router_lab.topology import Daemon

_MOST_FAULTS = 8


@dataclass(frozen=True, slots=True)
class Exam:
    bench: Bench
    play: Callable[[Path, Path, Mapping[str, Any]], Sequence[str]]
    """Runs a playbook on a topology with these variables, and gives its errors."""
    tell: Callable[[Score], None]

    def grade(self, name: str, source: str) -> Grade:
        """Raises LabError only if the lab cannot be removed, since the next one would then not be fresh."""
        try:
            submission = read_submission(source, self.bench.routers)
        except InputError as error:
            return self._grade(name, {}, printable(str(error)))
        try:
            plan = self.bench.plan_for(submission)
        except InputError as error:
            return self._grade(name, {}, f"The network does not suit this daemon:\n{error}", is_graded=False)
        variables = {"lab_custom_run": False, "lab_custom_build_seconds": self.bench.rubric.build_seconds}
        try:
            if errors := self.play(project.ROOT / "playbooks/grade.yml", plan.source, variables):
                return self._grade(
                    name, {}, "\n".join(["The lab could not be built:", *errors]), is_graded=False
                )
            with Hosts(plan) as hosts:
                return self.examine(name, submission, Trial(self.bench, plan, hosts))
        finally:
            self.bench.plan_for(Submission(Daemon.AGENT))  # which needs nothing of the submission's folder
            if errors := self.play(project.ROOT / "destroy.yml", plan.source, {}):
                raise LabError("\n".join([f'Lab "{plan.name}" could not be removed:', *errors]))

    def examine(self, name: str, submission: Submission, trial: Trial) -> Grade:
        """The part that needs the lab to be up."""
        marks: dict[str, Score] = {}
        remark = ""
        try:
            trial.start(submission)
            for check, item in trial.rubric.items.items():
                if check != "routes" and trial.cold_start.faults:
                    break
                faults, measured = CHECKS[check].run(trial, item)
                shown = [printable(fault) for fault in faults[:_MOST_FAULTS]]
                shown += [f"And {len(faults) - len(shown)} more."] if len(faults) > len(shown) else []
                verdict = Verdict.FAILED if faults else Verdict.PASSED
                marks[check] = Score(check, item.points, verdict, measured, tuple(shown))
                self.tell(marks[check])
            if faults := trial.cold_start.faults:
                remark = f"The other checks need working routes. {printable(faults[0])}"
        except LabError as error:
            remark = printable(str(error))
        logs: dict[str, str] = {}
        with suppress(LabError):
            logs = on_each(trial.powered, trial.observer.log)
        return self._grade(name, marks, remark, logs=logs)

    def _grade(self, name: str, marks: Mapping[str, Score], remark: str, **more: Any) -> Grade:
        items = self.bench.rubric.items.items()
        complete = (
            marks.get(check) or Score(check, item.points, Verdict.NOT_REACHED) for check, item in items
        )
        return Grade(name, tuple(complete), remark, **more)
