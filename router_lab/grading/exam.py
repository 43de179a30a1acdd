"""Takes one submission through the rubric, on a lab of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from router_lab import project
from router_lab.api.lab import Lab
from router_lab.errors import InputError, LabError
from router_lab.grading import own_scenarios, own_tests
from router_lab.grading.bench import Bench
from router_lab.grading.checks import CHECKS
from router_lab.grading.observation import printable
from router_lab.grading.scores import Finding, Grade, Question, Score, Verdict
from router_lab.grading.submission import Submission, opened
from router_lab.grading.trial import Trial
from router_lab.remote.parallel import for_each

_MOST_MISMATCHES = 8
_LONGEST_MISMATCH = 2000


class Exam:
    """Raises InputError for a test or a scenario of the rubric that is missing or wrong."""

    def __init__(self, bench: Bench, tell: Callable[[Score], None]) -> None:
        self._bench, self._tell = bench, tell
        rubric, plan = bench.rubric, bench.plan_for()
        self._scenarios = list(own_scenarios.read(rubric, plan, bench.routers))
        self._tests = own_tests.collect(rubric, plan.source)
        rubric.file.raise_problems()
        self.warnings = [warning for own in self._scenarios for warning in own.warnings]
        self.questions = [
            *self._checks(makes_faults=False),
            *(test.question for test in self._tests),
            *(question for own in self._scenarios for question in own.questions),
            *self._checks(makes_faults=True),  # these come last, since a router may not recover from them
        ]

    def _checks(self, makes_faults: bool) -> Iterator[Question]:
        for name, item in self._bench.rubric.items.items():
            if CHECKS[name].makes_faults is makes_faults:
                yield Question(name, item.points, CHECKS[name].asks)

    def grade(self, name: str, source: str) -> Grade:
        """Raises LabError only if the lab cannot be removed, since the next one would then not be fresh."""
        bench = self._bench
        with ExitStack() as stack:
            try:
                submission = stack.enter_context(opened(source, bench.routers))
            except InputError as error:
                return self._grade(name, {}, [str(error)])
            try:
                plan = bench.plan_for(submission)
            except InputError as error:
                if own := submission.concerning(str(error).splitlines()):
                    return self._grade(name, {}, own)
                return self._grade(
                    name, {}, [f"The network does not suit this daemon:\n{error}"], is_graded=False
                )
            lab = Lab(plan.source)
            stack.callback(lab.down)
            stack.callback(bench.plan_for)  # so that `down` needs nothing of the submission
            variables = {
                "lab_routing_held": bench.routers,
                "lab_custom_run": False,
                "lab_custom_build_seconds": bench.rubric.build_seconds,
            }
            try:
                lab.play(project.ROOT / "playbooks/grade.yml", variables)
                trial = Trial(bench, plan, lab.session.hosts, lab.session.injector)
            except LabError as error:
                return self._grade(name, {}, [f"The lab could not be built. {error}"], is_graded=False)
            return self.examine(name, submission, trial)

    def examine(self, name: str, submission: Submission, trial: Trial) -> Grade:
        """The part that needs the lab to be up. The last fault stays, and is removed with the lab."""
        scores: dict[str, Score] = {}
        remarks: list[str] = []
        is_graded = True

        def answer(question: Question, finding: Finding) -> None:
            shown = _few(finding.mismatches)
            score = Score(
                question.name, question.worth, finding.verdict, finding.measured, shown, question.asks
            )
            scores[question.name] = score
            self._tell(score)

        try:
            remarks += trial.start(submission)
            if mismatches := trial.cold_start.mismatches:
                remarks += trial.stopped()
                if any(CHECKS[check].needs_routes for check in trial.rubric.items):
                    remarks.append(f"The other checks need working routes. {mismatches[0]}")
            self._ask(trial, answer)
        except InputError as error:
            remarks.append(f"This lab cannot take a scenario of the rubric:\n{error}")
            is_graded = False
        except LabError as error:
            remarks.append(str(error))
        except Exception as error:  # a program can leave its node in a state that nobody foresaw
            remarks.append(f"Grading failed: {error!r}")
            is_graded = False
        logs = for_each(trial.observer.log, trial.powered)
        return self._grade(name, scores, remarks, is_graded=is_graded, logs=logs)

    def _ask(self, trial: Trial, answer: Callable[[Question, Finding], None]) -> None:
        def take_checks(makes_faults: bool) -> None:
            for question in self._checks(makes_faults):
                check = CHECKS[question.name]
                if not (check.needs_routes and trial.cold_start.mismatches):
                    answer(question, check.run(trial, trial.rubric.items[question.name]))

        take_checks(makes_faults=False)
        for test in self._tests:
            trial.settle()
            finding = own_tests.run(
                test, trial.rubric, trial.plan.source, min(test.seconds, trial.time_left())
            )
            answer(test.question, finding)
            trial.undo_leftovers()
        for own in self._scenarios:
            own_scenarios.run(own, trial, answer)
        take_checks(makes_faults=True)

    def _grade(self, name: str, scores: Mapping[str, Score], remarks: Sequence[str], **more: Any) -> Grade:
        complete = (
            scores.get(each.name) or Score(each.name, each.worth, Verdict.NOT_REACHED, asks=each.asks)
            for each in self.questions
        )
        return Grade(name, tuple(complete), printable("\n".join(remarks)), **more)


def _few(mismatches: Sequence[str]) -> tuple[str, ...]:
    shown = [printable(mismatch[:_LONGEST_MISMATCH]) for mismatch in mismatches[:_MOST_MISMATCHES]]
    more = len(mismatches) - len(shown)
    return (*shown, f"And {more} more.") if more else tuple(shown)
