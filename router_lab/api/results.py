"""What a fault and a failover run return. The attributes have the names and values of report.json's keys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, TypeAdapter

from router_lab.errors import InputError, Mismatch
from router_lab.failover.results import Status


class FlowReport(BaseModel):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    status: str
    sent: int
    lost: int
    outage_ms: float | None
    longest_gap_ms: float | None
    duplicated: int
    reordered: int
    looped: int
    delay_ms: float | None
    node_down: bool
    newly_cut_off: bool
    path_before: list[str]
    path_after: list[str]
    probe_warning: str | None

    @property
    def arrives(self) -> bool:
        """Whether its packets got through at the end of the step."""
        return Status(self.status).arrives


class StepReport(BaseModel):
    action: str
    passed: bool
    cut_off: int
    outage_ms: float | None
    recovery_ms: float | None
    lost: int
    converged_ms: float | None
    took_ms: float
    failures: list[str]
    warnings: list[str]
    expect: list[dict[str, Any]] = Field(repr=False)
    flows: list[FlowReport] = Field(repr=False)
    route_changes: list[dict[str, Any]] = Field(repr=False)
    undoing: StepReport | None = Field(None, repr=False)  # set when the block of `Lab.fault` has been left

    def flow(self, source: str, target: str) -> FlowReport:
        for flow in self.flows:
            if (flow.source, flow.target) == (source, target):
                return flow
        raise InputError(f'the step measured no flow from "{source}" to "{target}". Name it under `flows`.')


class StepFailed(Mismatch):
    """The network did not converge after a step, or missed the step's `expect`. `step` has the figures."""

    def __init__(self, step: StepReport) -> None:
        super().__init__("\n".join(f"{step.action}: {failure}" for failure in step.failures))
        self.step = step


class ScenarioReport(BaseModel):
    name: str
    daemon: str
    passed: bool
    strict: bool
    rate: int
    problems: list[str]
    steps: list[StepReport]


@dataclass(frozen=True)
class Report:
    passed: bool
    errors: list[str]  # why it did not pass
    folder: Path  # with report.html, report.json and junit.xml
    scenarios: list[ScenarioReport] = field(repr=False)
    _stored: Mapping[str, Any] = field(repr=False)

    @classmethod
    def of(cls, stored: Mapping[str, Any], folder: Path, passed: bool, errors: list[str]) -> Report:
        scenarios = TypeAdapter(list[ScenarioReport]).validate_python(stored["scenarios"])
        return cls(passed, errors, folder, scenarios, stored)

    @property
    def steps(self) -> list[StepReport]:
        """Those of all scenarios."""
        return [step for scenario in self.scenarios for step in scenario.steps]

    def as_json(self) -> dict[str, Any]:
        """What `routerlab failover --json` prints."""
        return {**self._stored, "passed": self.passed, "errors": self.errors}
