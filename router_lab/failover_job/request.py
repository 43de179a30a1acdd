"""What a run was asked for. All of it is checked before anything is touched."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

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

EXAMPLES = project.ROOT / "playbooks" / "scenarios"


@dataclass(frozen=True, slots=True)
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

    @property
    def folder(self) -> Path:
        return Path(self.report or Path("reports", self.plan.name)).expanduser()

    def check(self) -> None:
        self.scenarios()
        self.plans()
        self.baseline()
        Access(self.plan.name).require()

    def variables(self) -> dict[str, Any]:
        """As the role `lab_failover` takes it."""
        given = {
            "scenarios": self.files,
            "random": self.random,
            "seed": self.seed,
            "compare": self.compare,
            "report": self.report,
            "strict": self.strict,
            "baseline": self.baseline_file,
            "tolerance_ms": self.tolerance_ms,
        }
        return {f"lab_failover_{name}": value for name, value in given.items()}

    def scenarios(self, is_possible: Callable[[Fault], bool] = lambda fault: True) -> list[Scenario]:
        """Raises InputError with the problems of all the files."""
        found, problems = [], []
        for name in self.files:
            try:
                found.append(load_scenario(_path_of(name), self.plan))
            except InputError as error:
                problems.append(str(error))
        if not 0 <= self.random <= MAX_STEPS:
            problems.append(f"the number of random faults must be from 1 to {MAX_STEPS}.")
        if problems:
            raise InputError("\n".join(problems))
        if self.random:
            found.append(random_scenario(self.plan, self.random, self.seed, is_possible))
        if not (found := found or sweep(self.plan, is_possible)):
            raise LabError(f'lab "{self.plan.name}" has no router and no link to break.')
        return [replace(scenario, strict=True) for scenario in found] if self.strict else found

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


def _path_of(name: str) -> Path:
    examples = {path.stem: path for path in EXAMPLES.glob("*.yml")}
    path = Path(name)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    if name not in examples:
        listed = ", ".join(sorted(examples))
        raise InputError(f"{name}: no such scenario file or example. The examples are: {listed}.")
    return examples[name]
