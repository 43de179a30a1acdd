"""One call of `analyze`, from the command or from `Lab`: its files, its analysis and its gate."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

from router_lab.errors import InputError
from router_lab.report.files import prepare_folder
from router_lab.topology import Plan
from router_lab.whatif.as_json import analysis_json
from router_lab.whatif.baseline import Baseline
from router_lab.whatif.demands import demands_of
from router_lab.whatif.files import write_reports
from router_lab.whatif.gate import Limits
from router_lab.whatif.result import Analysis, Scope
from router_lab.whatif.run import Progress, Study
from router_lab.whatif.suggest import MOST_RUNS, suggestions_for
from router_lab.whatif.text import ROWS, analysis_lines

_Name: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Findings:
    """What `Lab.analyze` returns."""

    _analysis: Analysis = field(repr=False)
    files: list[Path] = field(default_factory=list)  # that were written

    @property
    def passed(self) -> bool:
        return self._analysis.passed

    @property
    def errors(self) -> list[str]:
        """Why it did not pass."""
        return [f"{check.name}: {breach}" for check in self._analysis.checks for breach in check.breaches]

    def text(self, top: int = ROWS) -> str:
        """What `routerlab analyze` prints."""
        return "\n".join(analysis_lines(self._analysis, top))

    def as_json(self) -> dict[str, Any]:
        """What `routerlab analyze --json` prints."""
        return self._described

    @cached_property
    def _described(self) -> dict[str, Any]:
        return analysis_json(self._analysis) | {"warnings": list(self._analysis.plan.warnings)}


@dataclass(frozen=True, slots=True)
class Job:
    plan: Plan
    scope: Scope = field(default_factory=Scope)
    demands: _Name | None = None  # None: the topology's own
    suggest: bool = False
    limits: Limits = field(default_factory=Limits)
    baseline: _Name | None = None
    report: _Name | None = None

    def run(self, progress: Progress | None = None) -> Findings:
        """Whatever is wrong with the input is raised before the work begins."""
        if self.baseline == "" or self.report == "":
            raise InputError(f"{'--report' if self.report == '' else '--baseline'} needs a name.")
        demands = demands_of(self.plan, None if self.demands is None else os.fspath(self.demands))
        self.limits.require(demands)
        study = Study(self.plan, demands, self.scope, progress)
        study.check_size(1 + MOST_RUNS * self.suggest)
        if baseline := Baseline(Path(self.baseline)) if self.baseline else None:
            baseline.require(self.scope, list(study.networks), demands)
        if self.report:
            prepare_folder(Path(self.report))

        analysis = study.run()
        checks = (*self.limits.checks(analysis), *([baseline.check(analysis)] if baseline else []))
        suggestions = suggestions_for(study, analysis) if self.suggest else None
        findings = Findings(analysis := replace(analysis, suggestions=suggestions, checks=checks))
        if self.report:
            findings.files.extend(
                write_reports(analysis, findings.as_json(), Path(self.report), baseline, progress)
            )
        return findings
