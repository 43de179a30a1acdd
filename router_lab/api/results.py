"""What a fault and a failover run return. The attributes have the names and values of report.json's keys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, TypeAdapter

from router_lab.errors import InputError, Mismatch
from router_lab.failover.results import Status
from router_lab.scenarios import Transport
from router_lab.topology.families import Family


class CauseReport(BaseModel):
    kind: str
    text: str
    node: str | None
    prefix: str | None


class FlowReport(BaseModel):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    protocol: str
    family: str = Family.IPV4.value
    status: str
    sent: int
    lost: int
    outage_ms: float | None
    longest_gap_ms: float | None
    duplicated: int | None
    reordered: int | None
    looped: int | None
    delay_ms: float | None
    node_down: bool
    newly_cut_off: bool
    has_physical_path: bool
    arrives_when_healthy: bool
    design_error: bool
    lost_to_congestion: int
    congestion: dict[str, int]
    path_before: list[str]
    path_after: list[str]
    as_path_before: list[int] = []
    as_path_after: list[int] = []
    cause: CauseReport | None = None
    leaked_by: str | None = None
    probe_warning: str | None
    # Only a TCP flow has these.
    mbps: float | None = None
    mbps_before: float | None = None
    mbps_during: float | None = None
    mbps_after: float | None = None
    longest_stall_ms: float | None = None
    backoff_ms: float | None = None
    resets: int | None = None
    path_back: list[str] | None = None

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
    congestion: dict[str, int]
    longest_stall_ms: float | None
    design_errors: int
    captured: int = 0
    leaked: int = 0
    oscillation: dict[str, Any] | None = None
    converged_ms: float | None
    took_ms: float
    failures: list[str]
    warnings: list[str]
    expect: list[dict[str, Any]] = Field(repr=False)
    flows: list[FlowReport] = Field(repr=False)
    repairs: list[dict[str, Any]] = Field([], repr=False)
    route_changes: list[dict[str, Any]] = Field(repr=False)
    prediction: dict[str, Any] | None = Field(None, repr=False)
    undoing: StepReport | None = Field(None, repr=False)  # set when the block of `Lab.fault` has been left

    def flow(
        self, source: str, target: str, protocol: str | None = None, family: str | None = None
    ) -> FlowReport:
        """Of several flows between the two nodes, UDP comes before TCP and IPv4 before IPv6."""
        found = {(f.protocol, f.family): f for f in self.flows if (f.source, f.target) == (source, target)}
        for each in product(
            [protocol.lower()] if protocol else Transport, [family.lower()] if family else Family
        ):
            if each in found:
                return found[each]
        kind = " ".join(filter(None, [family, protocol and protocol.upper(), "flow"]))
        raise InputError(f'the step measured no {kind} from "{source}" to "{target}". Name it under `flows`.')


class StepFailed(Mismatch):
    """The network did not converge after a step, or missed the step's `expect`. `step` has the figures."""

    def __init__(self, step: StepReport) -> None:
        super().__init__("\n".join(f"{step.action}: {failure}" for failure in step.failures))
        self.step = step


class ScenarioReport(BaseModel):
    name: str
    daemon: str
    passed: bool
    judged_by: str
    why_observed: str | None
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

    @property
    def judged_by(self) -> str:
        """Either "plan" or "observation"."""
        return str(self._stored["judged_by"])

    def as_json(self) -> dict[str, Any]:
        """What `routerlab failover --json` prints."""
        return {**self._stored, "passed": self.passed, "errors": self.errors}
