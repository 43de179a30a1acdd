"""Figures and outcomes, as every output words them."""

from __future__ import annotations

from collections.abc import Sequence

from router_lab.failover.results import FlowResult, Status, StepResult

NOTHING = "–"


def duration(ms: float | None) -> str:
    if ms is None:
        return NOTHING
    return f"{ms:.0f} ms" if ms < 999.5 else f"{ms / 1000:.2f} s" if ms < 9995 else f"{ms / 1000:.1f} s"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def status(flow: FlowResult) -> str:
    if flow.node_down:
        return "its own node is down"
    reworded = {Status.UNREACHABLE: "cut off", Status.BROKEN: "cut off, though it has a way"}
    return reworded.get(flow.status, flow.status)


def cut_off(step: StepResult) -> str:
    return f"{len(step.cut_off)} of {len(step.flows)}" if step.cut_off else NOTHING


def with_faults_on(places: Sequence[str]) -> str:
    return f" with faults on {', '.join(places)}" if places else ""


def shown_outage(step: StepResult) -> float | None:
    """None where "0 ms" would speak only for the flows that the step spared."""
    return None if not step.outage_ms and (step.cut_off or step.recovery_ms) else step.outage_ms


def remarks(step: StepResult) -> list[str]:
    flows = {
        "cut off before": len(step.cut_off) - len(step.newly_cut_off),
        "with a way, but no packet arrives": len(step.with_status(Status.BROKEN)),
        "from or to a node that was down": sum(not f.is_cut_off and f.outage_ms is None for f in step.flows),
    }
    packets = {
        "died in a loop": sum(flow.looped for flow in step.flows),
        "duplicated": sum(flow.duplicated for flow in step.flows),
        "reordered": sum(flow.reordered for flow in step.flows),
    }
    return [
        f"{counted(number, noun)} {what}"
        for noun, counts in (("flow", flows), ("packet", packets))
        for what, number in counts.items()
        if number
    ]
