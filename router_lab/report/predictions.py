"""Predicted beside measured: the words for the terminal and the page, and the keys of report.json."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from router_lab.failover.agreement import TOLERANCE, Agreement, FlowAgreement, LoadAgreement
from router_lab.report.words import NOTHING
from router_lab.wording import counted


def predicted_cut_off(agreement: Agreement) -> str:
    fewest, most = agreement.predicted_cut_off
    return f"{fewest} to {most}" if fewest < most else str(most)


def agreeing(compared: Sequence[FlowAgreement | LoadAgreement]) -> str:
    return f"{sum(each.agrees for each in compared)} of {len(compared)}" if compared else NOTHING


def percent(share: float | None, sign: str = "") -> str:
    return NOTHING if share is None else f"{100 * share:{sign}z.1f} %"


def load(mbps: float) -> str:
    return f"{mbps:,.0f}" if mbps >= 99.95 else f"{mbps:.3g}"


def verdict(agreement: Agreement) -> str:
    return "agree" if agreement.agrees else "DISAGREE"


def sentence(agreement: Agreement) -> str:
    parts = [
        f"flows cut off: {predicted_cut_off(agreement)} predicted, {agreement.cut_off} measured",
        f"paths as predicted: {agreeing(agreement.paths)}",
        *([f"loads as predicted: {agreeing(agreement.loads)}"] if agreement.load_test else []),
    ]
    return f"predicted and measured {verdict(agreement)}; {'; '.join(parts)}"


def remarks(agreements: Sequence[Agreement]) -> list[str]:
    """What the reader must know about the figures of these steps."""
    lines = []
    if factors := sorted(each.load_test.factor for each in agreements if each.load_test):
        least, most = (
            f"{100 * each:,.0f}" if each >= 1 else f"{100 * each:.2g}" for each in (factors[0], factors[-1])
        )
        share = least if least == most else f"{least} to {most}"
        lines.append(
            f"The demands were sent at {share} % of their rates, and the measured loads scaled back."
        )
    loads = (each for agreement in agreements for each in agreement.loads)
    if rough := sum(not each.is_exact for each in loads if each.predicted):
        lines.append(
            f"{counted(rough, 'load was', 'loads were')} too small to measure within {100 * TOLERANCE:g} %."
            " Such a load may differ by as much as chance allows, and has no part in the largest deviation."
        )
    return [*lines, *dict.fromkeys(note for agreement in agreements for note in agreement.notes)]


def as_json(agreement: Agreement) -> dict[str, Any]:
    test = agreement.load_test
    return {
        "agrees": agreement.agrees,
        "disagreements": agreement.disagreements,
        "notes": list(agreement.notes),
        "flows": [_flow(each) for each in agreement.flows],
        "loads": [_load(each) for each in test.loads] if test else [],
        "traffic": {"scale": test.factor, "packets": test.packets, "seconds": test.seconds} if test else None,
    }


def _flow(found: FlowAgreement) -> dict[str, Any]:
    return {
        "from": found.flow.source,
        "to": found.flow.target,
        "family": found.flow.family.value,
        "predicted": {
            "arrives": not found.cause,
            "cause": found.cause,
            "paths": [path.nodes for path in found.paths],
        },
        "measured": {"arrives": found.arrives, "path": [node for node, _ in found.path]},
        "agrees": found.agrees,
    }


def _load(found: LoadAgreement) -> dict[str, Any]:
    figures = {"predicted": found.predicted, "measured": found.measured, "allowed": found.allowed}
    return {
        "link": found.sender.link,
        "from": found.sender.node,
        **{f"{name}_mbps": round(mbps, 6) for name, mbps in figures.items()},
        "agrees": found.agrees,
    }
