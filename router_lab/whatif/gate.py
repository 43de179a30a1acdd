"""Holds an analysis against limits. A limit with nothing to check does not pass."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields

from router_lab.errors import InputError, NothingToCheck
from router_lab.whatif import words
from router_lab.whatif.demands import Demands
from router_lab.whatif.loads import ROUNDING
from router_lab.whatif.result import Analysis, Check
from router_lab.wording import counted


@dataclass(frozen=True, slots=True)
class Limits:
    """Each holds for the healthy network, and for every failure."""

    max_load: float | None = None  # percent of a link's capacity
    max_cut_off: int | None = None  # flows
    max_cut_off_mbps: float | None = None

    def stated(self) -> dict[str, float]:
        """By their options."""
        values = {"--" + key.name.replace("_", "-"): getattr(self, key.name) for key in fields(self)}
        return {option: value for option, value in values.items() if value is not None}

    def require(self, demands: Demands | None) -> None:
        """Raises what can be known before the analysis."""
        for option, value in self.stated().items():
            if not 0 <= value < math.inf:
                raise InputError(f"{option} must be a number of 0 or more, not {value}.")
            if option != "--max-cut-off" and not (demands and any(demands.mbps.values())):
                raise NothingToCheck(
                    f"{option} has nothing to check: there is no traffic. Give --demands FILE."
                )

    def checks(self, analysis: Analysis) -> list[Check]:
        tests = {"--max-load": _too_full, "--max-cut-off": _too_many, "--max-cut-off-mbps": _too_much}
        return [
            Check(f"{option} {limit:g}", (*nothing_to_check(analysis), *tests[option](analysis, limit)))
            for option, limit in self.stated().items()
        ]


def nothing_to_check(analysis: Analysis) -> Iterator[str]:
    pairs = len(analysis.plan.nodes) * (len(analysis.plan.nodes) - 1)
    lost = (sum(map(len, each.healthy.unreachable.values())) for each in analysis.networks.values())
    if all(count == pairs for count in lost):
        yield "There is nothing to check: the healthy network carries no flow."
    elif not analysis.groups:
        yield "There is nothing to check: nothing can fail."


def _too_full(analysis: Analysis, limit: float) -> Iterator[str]:
    if lost := sum(each.mbps for each in analysis.unreachable):
        yield f"The loads are not whole: {words.mbps(lost)} Mbit/s do not arrive in the healthy network."
    for _, load, failure in analysis.fullest_first:
        if load.percent > limit + ROUNDING:
            yield (
                f"{words.direction(analysis.plan, load.end)} carries {words.mbps(load.mbps)} Mbit/s, "
                f"{words.exact(load.percent)} % of its capacity, with {failure.name}."
            )


def _too_many(analysis: Analysis, limit: float) -> Iterator[str]:
    if (always := len(analysis.unreachable)) > limit:
        yield words.unreachable_words(analysis)
    for impact in analysis.impacts:
        if impact.cut_off_count and always + impact.cut_off_count > limit:
            yield f"{impact.failure.name} cuts off {counted(impact.cut_off_count, 'flow')}."


def _too_much(analysis: Analysis, limit: float) -> Iterator[str]:
    if (always := sum(each.mbps for each in analysis.unreachable)) > limit + ROUNDING:
        yield words.unreachable_words(analysis)
    for impact in analysis.impacts:
        if impact.cut_off_mbps and always + impact.cut_off_mbps > limit + ROUNDING:
            yield f"{impact.failure.name} cuts off {words.mbps(impact.cut_off_mbps)} Mbit/s."
