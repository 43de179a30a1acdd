"""The keys of a scenario file."""

from __future__ import annotations

import re
import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from router_lab.files.validation import Section
from router_lab.scenarios.scenario import SETTLE_MS

MAX_STEPS = 1000
MAX_FLOWS = 500
MAX_RATE = 10_000
MAX_MS = 3_600_000


def _one_line(text: str) -> str:
    words = " ".join(text.split())
    if any(unicodedata.category(letter) == "Cc" for letter in words):
        raise ValueError("it holds control characters")
    return words


def _milliseconds(value: Any) -> int:
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+) *(ms|s|)", str(value).lower())
    if not found:
        raise ValueError(f'"{str(value)[:60]}" is not a time; write it as 2 (seconds), 2s or 500ms')
    milliseconds = round(float(found[1]) * (1 if found[2] == "ms" else 1000))
    if milliseconds > MAX_MS:
        raise ValueError(f"the longest is {MAX_MS // 1000} seconds")
    return milliseconds


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Title = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_line)]
Milliseconds = Annotated[int, Field(ge=1, le=MAX_MS)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed, str | list[str]), Field(min_length=1)]
AtMost = Annotated[float, Field(ge=0)]


class PlaceSpec(Section):
    """A whole link, or with `node` one end of it."""

    link: str | None = None
    node: str | None = None
    interface: str | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"link": value} if isinstance(value, str) else value


class DropSpec(PlaceSpec):
    sender: str | None = Field(None, alias="from")
    receiver: str | None = Field(None, alias="to")


class LoseSpec(DropSpec):
    percent: Annotated[
        float,
        BeforeValidator(
            lambda value: value.removesuffix("%") if isinstance(value, str) else value, float | str
        ),
        Field(ge=0.01, lt=100),
    ]


class DelaySpec(PlaceSpec):
    ms: Annotated[float, Field(ge=0.1, le=5000)]


class LimitSpec(PlaceSpec):
    mbps: Annotated[float, Field(ge=0.01, le=1_000_000)]


class CostSpec(PlaceSpec):
    cost: Annotated[int, Field(ge=1, le=0xFFFF)]


class FlapSpec(PlaceSpec):
    times: Annotated[int, Field(ge=1, le=100)] = 3
    down_ms: Milliseconds = 500
    up_ms: Milliseconds = 500


class NodeSpec(Section):
    node: str

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"node": value} if isinstance(value, str) else value


class FaultsSpec(Section):
    shut: PlaceSpec | None = None
    cut: PlaceSpec | None = None
    drop: DropSpec | None = None
    lose: LoseSpec | None = None
    delay: DelaySpec | None = None
    limit: LimitSpec | None = None
    cost: CostSpec | None = None
    stop: NodeSpec | None = None
    kill: NodeSpec | None = None
    freeze: NodeSpec | None = None
    power_off: NodeSpec | None = None
    reboot: NodeSpec | None = None
    partition: Names | None = None


class ExpectSpec(Section):
    outage_ms: AtMost | None = None
    longest_gap_ms: AtMost | None = None
    lost: AtMost | None = None
    duplicated: AtMost | None = None
    reordered: AtMost | None = None
    looped: AtMost | None = None
    delay_ms: AtMost | None = None
    converged_ms: AtMost | None = None
    unreachable: AtMost | None = None


class StepSpec(FaultsSpec):
    together: Annotated[tuple[FaultsSpec, ...], Field(min_length=1, max_length=MAX_STEPS)] | None = None
    flap: FlapSpec | None = None
    wait: Annotated[int, BeforeValidator(_milliseconds, float | str)] | None = None
    restore: Names | None = None
    name: Title | None = None
    for_ms: Milliseconds | None = None
    watch_ms: Milliseconds | None = None
    expect: ExpectSpec = ExpectSpec()


class FlowSpec(Section):
    source: str = Field(alias="from")
    target: str = Field(alias="to")


class ScenarioSpec(Section):
    name: Title | None = None
    description: Annotated[str, Field(max_length=2000), AfterValidator(_one_line)] = ""
    flows: Annotated[tuple[FlowSpec, ...], Field(min_length=1, max_length=MAX_FLOWS)] | None = None
    rate: Annotated[int, Field(ge=1, le=MAX_RATE)] | None = None
    settle_ms: Milliseconds = SETTLE_MS
    strict: bool = False
    steps: Annotated[tuple[StepSpec, ...], Field(min_length=1, max_length=MAX_STEPS)]
