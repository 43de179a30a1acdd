"""Holds a step's figures against its `expect`. A limit that had nothing to check does not pass."""

from __future__ import annotations

from dataclasses import replace

from router_lab.failover.results import Check, FlowResult, StepResult
from router_lab.scenarios import Figure

_OF_THE_STEP = (Figure.CONVERGED_MS, Figure.UNREACHABLE)  # the other figures are of each flow


def judged(result: StepResult, strict: bool = False) -> StepResult:
    """A flow that is cut off, where the step does not expect that, is a warning. `strict` makes it fail."""
    checks = [_check(result, figure, limit) for figure, limit in result.step.expect.items()]
    warnings = []
    if (cut_off := result.cut_off) and Figure.UNREACHABLE not in result.step.expect:
        text = f"{_share(cut_off, result)} cut off ({_named(cut_off)})"
        if result.step.origin:  # a file that the user can edit
            count = len(_not_arriving(result))
            text += f". If that is meant, give the step `expect: {{unreachable: {count}}}`"
        if strict:
            checks.append(Check(Figure.UNREACHABLE, 0, len(cut_off), False, f"strict: {text}"))
        else:
            warnings.append(f"with `strict`, this would fail: {text}")
    left_out = [flow for flow in result.flows if not _is_measured(flow) and not flow.is_cut_off]
    has_limits = result.step.expect.keys() - {*_OF_THE_STEP, Figure.LOOPED}
    if has_limits and 0 < len(left_out) < len(result.flows) and not _expects_unreachable(result):
        warnings.append(
            f"{_share(left_out, result)} not held to the limits ({_named(left_out)}): {_why_not(left_out[0])}"
        )
    return replace(result, checks=checks, warnings=warnings)


def _check(result: StepResult, figure: Figure, limit: float) -> Check:
    def held(found: float, flow: FlowResult | None, among: str = "") -> Check:
        where = f" ({flow.flow})" if flow and found else ""
        text = f"{figure}: expected at most {limit:.10g}, found {found:.10g}{where}{among}"
        return Check(figure, limit, found, found <= limit, text)

    def not_held(reason: str, is_excused: bool = False) -> Check:
        verdict = "skipped, since" if is_excused else f"expected at most {limit:.10g}, but"
        return Check(figure, limit, None, None if is_excused else False, f"{figure}: {verdict} {reason}")

    if figure is Figure.CONVERGED_MS:
        if result.converged_ms is None:
            return not_held("the routes did not become the expected ones")
        return held(result.converged_ms, None)
    if figure is Figure.UNREACHABLE:
        flows = _not_arriving(result)
        return held(len(flows), flows[0] if flows else None)
    # A flow with no way loses everything, which says nothing of the routing. Loops are its doing, though.
    flows = [flow for flow in result.flows if (flow.sent if figure is Figure.LOOPED else _is_measured(flow))]
    if flows := [flow for flow in flows if getattr(flow, figure.value) is not None]:
        worst = max(flows, key=lambda flow: getattr(flow, figure.value))
        among = f" in the {len(flows)} of {len(result.flows)} flows held to it"
        return held(getattr(worst, figure.value), worst, among if len(flows) < len(result.flows) else "")
    if not result.flows:
        return not_held("there is no flow to hold to it")
    first = result.flows[0]
    reason = f"no flow could be held to it ({first.flow}: {_why_not(first)})"
    return not_held(reason, _expects_unreachable(result))


def _is_measured(flow: FlowResult) -> bool:
    return flow.outage_ms is not None and flow.sent > 0


def _why_not(flow: FlowResult) -> str:
    if flow.is_cut_off:
        return "it was cut off"
    return (
        "one of its own nodes was down" if flow.outage_ms is None else "the step was too short for its rate"
    )


def _not_arriving(result: StepResult) -> list[FlowResult]:
    return [flow for flow in result.flows if not flow.arrives]


def _expects_unreachable(result: StepResult) -> bool:
    return result.step.expect.get(Figure.UNREACHABLE, 0) > 0


def _share(flows: list[FlowResult], result: StepResult) -> str:
    if len(result.flows) == 1:
        return "the only flow was"
    return f"{len(flows)} of {len(result.flows)} flows {'was' if len(flows) == 1 else 'were'}"


def _named(flows: list[FlowResult]) -> str:
    return f"{flows[0].flow}{', …' if len(flows) > 1 else ''}"
