"""What a run was asked for. All of it is checked before anything is touched."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from router_agent.config.problems import did_you_mean
from router_lab import project
from router_lab.errors import InputError, LabError
from router_lab.failover.results import Run
from router_lab.observe.daemons import READERS
from router_lab.remote.access import Access
from router_lab.report.baseline import TOLERANCE_MS, Baseline
from router_lab.scenarios import Fault, Scenario, load_scenario, random_scenario, sweep
from router_lab.scenarios.schema import MAX_MS, MAX_STEPS
from router_lab.topology import Daemon, Plan, load_plan

if TYPE_CHECKING:
    from router_lab.failover_job.worst import WorstFailures

MOST_WORST = MAX_STEPS // 2
EXAMPLES = project.ROOT / "playbooks" / "scenarios"


@dataclass(frozen=True)
class Request:
    plan: Plan
    files: Sequence[str] = ()  # paths, or names of examples
    random: int = 0  # how many faults
    seed: int = 0
    compare: Sequence[str] = ()
    report: str = ""
    strict: bool = False  # for every scenario, whatever its file says
    baseline_file: str = ""
    tolerance_ms: float = TOLERANCE_MS
    worst: int = 0  # how many of the failures that `analyze` ranks
    failures: int = 1  # at once, in that ranking
    demands: str = ""  # a file; by default the topology's own
    only: Sequence[str] = ()  # what may fail in that ranking

    @classmethod
    def of_task(cls, options: Mapping[str, Any]) -> Request:
        """The reverse of `variables`. A list from Ansible may hold an empty word."""
        given = {field: options[name] for name, field in _FIELDS.items()}
        for field in ("files", "compare", "only"):
            given[field] = [*filter(None, given[field])]
        return cls(load_plan(options["topology"]), **given)

    @property
    def folder(self) -> Path:
        return Path(self.report or Path("reports", self.plan.name)).expanduser()

    def check(self) -> None:
        if self.worst:  # the ranking may take a while, and is left to the run
            self._written()
            self.worst_failures  # noqa: B018
        else:
            self.scenarios()
        self.plans()
        self.baseline()
        Access(self.plan.name).require()

    def variables(self) -> dict[str, Any]:
        """As the role `lab_failover` takes it."""
        return {f"lab_failover_{name}": getattr(self, field) for name, field in _FIELDS.items()}

    def scenarios(self, is_possible: Callable[[Fault], bool] = lambda fault: True) -> list[Scenario]:
        found = self._written()
        if self.random:
            found.append(random_scenario(self.plan, self.random, self.seed, is_possible))
        if self.worst:
            found += self.worst_failures.scenarios(self.worst, is_possible)
        if not (found := found or sweep(self.plan, is_possible)):
            raise LabError(f'lab "{self.plan.name}" has no router and no link to break.')
        return [replace(scenario, strict=True) for scenario in found] if self.strict else found

    def _written(self) -> list[Scenario]:
        """Those of the files. Raises InputError with the problems of all of them, and of the numbers."""
        found, problems = [], []
        for name in self.files:
            try:
                found.append(load_scenario(_path_of(name), self.plan))
            except InputError as error:
                problems.append(str(error))
        if not 0 <= self.random <= MAX_STEPS:
            problems.append(f"the number of random faults must be from 1 to {MAX_STEPS}.")
        if not 0 <= self.worst <= MOST_WORST:
            problems.append(f"the number of worst failures must be from 1 to {MOST_WORST}.")
        ranking = {"failures": self.failures != 1, "demands": self.demands, "only": self.only}
        problems += [
            f'"{key}" has no meaning without "worst".' for key in ranking if ranking[key] and not self.worst
        ]
        if problems:
            raise InputError("\n".join(problems))
        return found

    @cached_property
    def worst_failures(self) -> WorstFailures:
        from router_lab.failover_job.worst import WorstFailures  # no other run needs NumPy
        from router_lab.whatif.result import Scope

        return WorstFailures(self.plan, self.demands, Scope.of(self.failures, self.only, None))

    def baseline(self) -> Baseline | None:
        """Raises InputError if it is no report, or if there would be nothing to compare."""
        if not self.baseline_file:
            return None
        if not 0 <= self.tolerance_ms <= MAX_MS:
            raise InputError(f"the tolerance must be from 0 to {MAX_MS:,} ms.")
        baseline = Baseline.read(Path(self.baseline_file).expanduser(), self.tolerance_ms)
        scenarios = baseline.with_its_sample(self.plan, self.scenarios())
        for plan in self.plans().values():
            baseline.require_overlap(Run(plan, ()).daemon, scenarios)
        return baseline

    def plans(self) -> dict[Daemon | None, Plan]:
        """The lab with each daemon that is to be compared; with None, as it is."""
        known = {daemon.value: daemon for daemon in READERS}
        plans: dict[Daemon | None, Plan] = {}
        for name in (name.strip().lower() for name in self.compare):
            if name not in known:
                hint = did_you_mean(name, known) or f" There are: {', '.join(known)}."
                raise LabError(f'there is no daemon "{name}" to compare.{hint}')
            plans[known[name]] = load_plan(self.plan.source, known[name])
        routers = [node for node in self.plan.routers if node.runs_daemon]
        if plans and routers and all(node.own_config for node in routers):
            raise LabError("there is no daemon to exchange: every router has a configuration for its own.")
        return plans or {None: self.plan}


# The field that each option of the module `lab_failover` stands for.
_RENAMED = {"files": "scenarios", "baseline_file": "baseline"}
_FIELDS = {_RENAMED.get(each.name, each.name): each.name for each in fields(Request) if each.name != "plan"}


def _path_of(name: str) -> Path:
    examples = {path.stem: path for path in EXAMPLES.glob("*.yml")}
    path = Path(name)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    if name not in examples:
        listed = ", ".join(sorted(examples))
        raise InputError(f"{name}: no such scenario file or example. The examples are: {listed}.")
    return examples[name]
