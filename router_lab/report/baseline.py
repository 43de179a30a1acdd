"""Reads an earlier report.json, of any release, for a run to be held against."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from router_agent.config.text import UnreadableText, read_text
from router_lab.errors import InputError
from router_lab.failover.results import Status
from router_lab.report.findings import Place
from router_lab.scenarios import Flow, Scenario, Transport
from router_lab.scenarios.scenario import MOST_DEFAULT_FLOWS, allowed_flows, default_flows, nodes_of
from router_lab.topology import Judgement, Plan
from router_lab.topology.families import Family

MAX_BYTES = 256 * 2**20
TOLERANCE_MS = 300.0
TOLERATED_SHARE = 0.5
RECOVERY_TOLERANCE_MS = 2000.0  # more, since a link that returns waits for a hello or an update

ScenarioKey: TypeAlias = tuple[str, int]  # its name, and how many of that name came before it
_Count: TypeAlias = Annotated[int, Field(ge=0)]
_INTERFACE = re.compile(r"\S+ (?=\(\S+\))")  # in "R2 eth1 (west)": another link may renumber it


class Stored(BaseModel):
    """Only the keys that are compared."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class _StoredPair(Stored):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    protocol: Transport = Transport.UDP
    mbps: float | None = None
    family: Family = Family.IPV4

    @property
    def flow(self) -> Flow:
        return Flow(
            self.source, self.target, self.protocol, self.mbps, self.family, self.family is Family.IPV6
        )


class StoredFlow(_StoredPair):
    status: Status
    outage_ms: Annotated[float, Field(ge=0)] | None
    path_before: list[str] = []
    path_after: list[str] = []
    leaked_by: str | None = None
    sent: _Count = 0
    lost: _Count = 0
    lost_to_congestion: _Count | None = None
    mbps_before: float = 0
    mbps_after: float = 0
    longest_stall_ms: float | None = None
    backoff_ms: float = 0
    resets: int = 0

    @model_validator(mode="before")
    @classmethod
    def _from_its_packets(cls, flow: Any) -> Any:
        """Early reports call a flow unreachable by the expected routes alone, even if it lost nothing."""
        match flow:
            # A flow whose source lost power loses nothing either, but its path leads nowhere.
            case {"status": Status.UNREACHABLE, "lost": 0, "path_after": [*_, last], "to": to} if last == to:
                return {**flow, "status": Status.DELIVERED, "outage_ms": 0}
        return flow

    @property
    def arrives(self) -> bool:
        return self.status.arrives

    @property
    def congested(self) -> int:
        """In an early report, any loss may have been congestion."""
        return self.lost if self.lost_to_congestion is None else self.lost_to_congestion


class _StoredWeakPoint(Stored):
    link: str = ""
    router: str = ""
    flows: Sequence[_StoredPair]


class StoredStep(Stored):
    action: str
    flows: Sequence[StoredFlow]

    def cuts_off_at(self, point: _StoredWeakPoint) -> bool:
        cut_off = {each.flow for each in self.flows if not each.arrives}
        return point.router in self.action.split() and any(pair.flow in cut_off for pair in point.flows)


class StoredScenario(Stored):
    name: str
    daemon: str
    steps: Sequence[StoredStep]


class _StoredReport(Stored):
    format: Literal[1]
    lab: str
    judged_by: Judgement = Judgement.PLAN
    single_points_of_failure: Sequence[_StoredWeakPoint]
    scenarios: Sequence[StoredScenario]


@dataclass(frozen=True)
class Baseline:
    path: Path
    text: str  # as it was read, since the run may write over the file
    report: _StoredReport
    tolerance_ms: float = TOLERANCE_MS

    @classmethod
    def read(cls, path: Path, tolerance_ms: float = TOLERANCE_MS) -> Baseline:
        try:
            text = read_text(path, MAX_BYTES)
            return cls(path, text, _StoredReport.model_validate_json(text), tolerance_ms)
        except UnreadableText as error:
            raise InputError(f"the baseline {error}") from None
        except ValidationError as error:
            problem = error.errors()[0]
            if problem["loc"] == ("format",) and isinstance(problem["input"], int):
                raise InputError(
                    f"the baseline {path}: has a format that this release cannot read."
                ) from None
            where = ".".join(map(str, problem["loc"])) or "the file"
            raise InputError(
                f"the baseline {path}: is not a report.json of `failover` ({where}: {problem['msg']})."
            ) from None

    def allowed_ms(self, before_ms: float, is_recovery: bool) -> float:
        """The longest time that does not count as longer than `before_ms`."""
        return before_ms * (1 + TOLERATED_SHARE) + self.tolerance_ms + RECOVERY_TOLERANCE_MS * is_recovery

    def scenarios(self, daemon: str) -> dict[ScenarioKey, StoredScenario]:
        """Those that a run with `daemon` is held against. Of a report with one daemon, all."""
        daemons = {scenario.daemon for scenario in self.report.scenarios}
        found = [each for each in self.report.scenarios if each.daemon == daemon or len(daemons) == 1]
        return dict(zip(keys_of(each.name for each in found), found, strict=True))

    @property
    def weak_points(self) -> dict[Place, set[Flow]]:
        """Each single point of failure, with the flows that it cut off."""
        # A router that an early report blames for flows that lost nothing has no step that cut them off.
        steps = [step for scenario in self.report.scenarios for step in scenario.steps]
        return {
            ("link", point.link) if point.link else ("router", point.router): {p.flow for p in point.flows}
            for point in self.report.single_points_of_failure
            if point.link or any(step.cuts_off_at(point) for step in steps)
        }

    def with_its_sample(self, plan: Plan, scenarios: Sequence[Scenario]) -> list[Scenario]:
        """A large lab's default flows are a sample, which shifts with its nodes. Keep the baseline's.

        Nodes that it did not know keep their flows of the new sample.
        """
        sample = default_flows(plan)
        ends = nodes_of(sample)
        names = {_without_interfaces(each.name) for each in scenarios if each.flows == sample}
        same = (each for each in self.report.scenarios if _without_interfaces(each.name) in names)
        step = next((step for each in same for step in each.steps), None)
        if step is None or len(ends) * (len(ends) - 1) <= MOST_DEFAULT_FLOWS:
            return list(scenarios)
        pairs = dict.fromkeys(
            Flow(f.source, f.target) for f in step.flows if {f.source, f.target} <= plan.nodes.keys()
        )
        kept = allowed_flows(plan, (flow for pair in pairs for flow in pair.in_families(plan)))
        known = nodes_of(kept)
        flows = (*kept, *(flow for flow in sample if not nodes_of([flow]) <= known))
        return [replace(each, flows=flows) if each.flows == sample else each for each in scenarios]

    def require_overlap(self, daemon: str, scenarios: Sequence[Scenario]) -> None:
        """Raises InputError if the run would have nothing to compare."""
        stored = self.scenarios(daemon)
        for key, scenario in zip(keys_of(each.name for each in scenarios), scenarios, strict=True):
            for step in matching_steps(stored[key], scenario).values() if key in stored else ():
                if not {each.flow for each in stored[key].steps[step].flows}.isdisjoint(scenario.flows):
                    return
        names = list(dict.fromkeys(f'"{each.name}" with {each.daemon}' for each in self.report.scenarios))
        held = ", ".join(names[:3] or ["no scenario"]) + (", …" if names[3:] else ".")
        raise InputError(
            f"the baseline {self.path}: shares no step and flow with this run of {daemon}, so there is"
            f" nothing to compare. It holds: {held}"
        )


def keys_of(names: Iterable[str]) -> Iterator[ScenarioKey]:
    seen: Counter[str] = Counter()
    for name in map(_without_interfaces, names):
        yield name, seen[name]
        seen[name] += 1


def matching_steps(stored: StoredScenario, scenario: Scenario) -> dict[int, int]:
    """The index in `stored` of each of the scenario's steps that it has, though others came or went."""
    now, before = ([_without_interfaces(step.action) for step in each.steps] for each in (scenario, stored))
    blocks = difflib.SequenceMatcher(None, now, before, autojunk=False).get_matching_blocks()
    return {new + offset: old + offset for new, old, size in blocks for offset in range(size)}


def _without_interfaces(words: str) -> str:
    return _INTERFACE.sub("", words)
