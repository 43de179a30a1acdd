"""Takes one submission through the rubric, on a lab of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from router_lab import project
from router_lab.api.lab import Lab
from router_lab.errors import InputError, LabError
from router_lab.grading.bench import Bench
from router_lab.grading.checks import CHECKS
from router_lab.grading.observation import printable
from router_lab.grading.scores import Grade, Score, Verdict
from router_lab.grading.submission import Submission, read_submission
from router_lab.grading.trial import Trial
from router_lab.remote.program import for_each
from router_lab.topology import Daemon

_MOST_MISMATCHES = 8


@dataclass(frozen=True, slots=True)
class Exam:
    bench: Bench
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
        lab = Lab(plan.source)
        try:
            lab.play(project.ROOT / "playbooks/grade.yml", variables)
        except LabError as error:
            return self._grade(name, {}, f"The lab could not be built. {error}", is_graded=False)
        else:
            # The injector is not entered: the lab is fresh, and is removed with its last fault.
            return self.examine(
                name, submission, Trial(self.bench, plan, lab.session.hosts, lab.session.injector)
            )
        finally:
            self.bench.plan_for(Submission(Daemon.AGENT))  # which needs nothing of the submission's folder
            lab.down()

    def examine(self, name: str, submission: Submission, trial: Trial) -> Grade:
        """The part that needs the lab to be up."""
        scores: dict[str, Score] = {}
        remark = ""
        try:
            trial.start(submission)
            for check, item in trial.rubric.items.items():
                if check != "routes" and trial.cold_start.mismatches:
                    break
                mismatches, measured = CHECKS[check].run(trial, item)
                shown = [printable(mismatch) for mismatch in mismatches[:_MOST_MISMATCHES]]
                shown += [f"And {len(mismatches) - len(shown)} more."] if len(mismatches) > len(shown) else []
                verdict = Verdict.FAILED if mismatches else Verdict.PASSED
                scores[check] = Score(check, item.points, verdict, measured, tuple(shown))
                self.tell(scores[check])
            if mismatches := trial.cold_start.mismatches:
                remark = f"The other checks need working routes. {printable(mismatches[0])}"
        except LabError as error:
            remark = printable(str(error))
        logs: dict[str, str] = {}
        with suppress(LabError):
            logs = for_each(trial.observer.log, trial.powered)
        return self._grade(name, scores, remark, logs=logs)

    def _grade(self, name: str, scores: Mapping[str, Score], remark: str, **more: Any) -> Grade:
        items = self.bench.rubric.items.items()
        complete = (
            scores.get(check) or Score(check, item.points, Verdict.NOT_REACHED) for check, item in items
        )
        return Grade(name, tuple(complete), remark, **more)
