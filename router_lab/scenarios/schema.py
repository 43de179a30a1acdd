"""The keys of a scenario file. Each fault brings its own."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, create_model

from router_lab.files.validation import Keyword, Section
from router_lab.scenarios.faults import FAULTS
from router_lab.scenarios.places import Names, PlaceSpec
from router_lab.scenarios.scenario import SETTLE_MS, Figure, Transport
from router_lab.topology.families import Family

MAX_STEPS = 1000
MAX_FLOWS = 500
MAX_RATE = 10_000
MAX_MBPS = 2000  # of all transfers together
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


Title = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_line)]
Milliseconds = Annotated[int, Field(ge=1, le=MAX_MS)]
Limit = Annotated[float, Field(ge=0)]


class FlapSpec(PlaceSpec):
    times: Annotated[int, Field(ge=1, le=100)] = 3
    down_ms: Milliseconds = 500
    up_ms: Milliseconds = 500


def _section(name: str, types: Mapping[str, Any]) -> Any:
    """A section in which each of these keys is optional."""
    fields: dict[str, Any] = {key: (kind | None, None) for key, kind in types.items()}
    return create_model(name, __base__=Section, **fields)


if TYPE_CHECKING:  # a type checker cannot follow classes that are made at run time
    FaultsSpec = Section
    ExpectSpec = Section
else:
    FaultsSpec = _section("FaultsSpec", {key: fault.keys[key] for key, fault in FAULTS.items()})
    ExpectSpec = _section("ExpectSpec", {figure.value: Limit for figure in Figure})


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
    protocol: Annotated[Transport, Keyword] = Transport.UDP
    family: Annotated[Family, Keyword] | None = None
    mbps: Annotated[float, Field(ge=0.1, le=MAX_MBPS)] | None = None


class ScenarioSpec(Section):
    name: Title | None = None
    description: Annotated[str, Field(max_length=2000), AfterValidator(_one_line)] = ""
    flows: Annotated[tuple[FlowSpec, ...], Field(min_length=1, max_length=MAX_FLOWS)] | None = None
    rate: Annotated[int, Field(ge=1, le=MAX_RATE)] | None = None
    settle_ms: Milliseconds = SETTLE_MS
    strict: bool = False
    steps: Annotated[tuple[StepSpec, ...], Field(min_length=1, max_length=MAX_STEPS)]
