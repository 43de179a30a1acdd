"""Holds a step's figures against its `expect`. A limit that had nothing to check does not pass."""

from __future__ import annotations

from dataclasses import replace

from router_lab.failover.results import Check, FlowResult, Status, StepResult
from router_lab.scenarios import Figure

_OF_THE_STEP = (Figure.CONVERGED_MS, Figure.UNREACHABLE, Figure.LEAKED)  # the others are of each flow


def judged(result: StepResult, strict: bool = False) -> StepResult:
    """A flow that is cut off, where the step does not expect that, is a warning. `strict` makes it fail.

    So does the status DESIGN_ERROR.
    """
    checks = [_check(result, figure, limit) for figure, limit in result.step.expect.items()]
    warnings = []
    if (cut_off := result.cut_off) and Figure.UNREACHABLE not in result.step.expect:
        count = len(_not_arriving(result))
        can_edit = bool(result.step.origin)
        hint = f". If that is meant, give the step `expect: {{unreachable: {count}}}`" if can_edit else ""
        text = f"{_share(cut_off, result)} cut off ({_named(cut_off)}){hint}"
        if errors := result.with_status(Status.DESIGN_ERROR):
            text = (
                f"{_share(errors, result)} cut off ({_named(errors)}), though a physical path is left{hint}"
            )
            checks.append(Check(Figure.UNREACHABLE, 0, len(cut_off), False, f"design error: {text}"))
        elif strict:
            checks.append(Check(Figure.UNREACHABLE, 0, len(cut_off), False, f"strict: {text}"))
        else:
            warnings.append(f"with `strict`, this would fail: {text}")
    limits = result.step.expect.keys() - {*_OF_THE_STEP}
    left_out = [
        flow
        for flow in result.flows
        if not flow.is_cut_off
        and any(_has(flow, each) and not _is_held(flow, each, result) for each in limits)
    ]
    if 0 < len(left_out) < len(result.flows) and not _expects_unreachable(result):
        warnings.append(
            f"{_share(left_out, result)} not held to the limits ({_named(left_out)}): {_why_not(left_out[0])}"
        )
    return replace(result, checks=checks, warnings=warnings)


def _check(result: StepResult, figure: Figure, limit: float) -> Check:
    expected = f"expected at {'least' if figure.is_lower_limit else 'most'} {limit:.10g}"

    def held(found: float, flow: FlowResult | None, among: str = "") -> Check:
        where = f" ({flow.flow})" if flow and (found or figure.is_lower_limit) else ""
        passed = found >= limit if figure.is_lower_limit else found <= limit
        return Check(figure, limit, found, passed, f"{figure}: {expected}, found {found:.10g}{where}{among}")

    def not_held(reason: str, is_excused: bool = False) -> Check:
        verdict = "skipped, since" if is_excused else f"{expected}, but"
        return Check(figure, limit, None, None if is_excused else False, f"{figure}: {verdict} {reason}")

    if figure is Figure.CONVERGED_MS:
        if result.converged_ms is None:
            return not_held("the routes did not converge")
        return held(result.converged_ms, None)
    if figure is Figure.UNREACHABLE:
        flows = _not_arriving(result)
        return held(len(flows), flows[0] if flows else None)
    flows = [flow for flow in result.flows if _has(flow, figure)]
    if not flows:
        return not_held("there is no flow to hold to it")
    if figure is Figure.LEAKED:
        return held(len(result.leaked), next(iter(result.leaked), None))
    found = [
        (value, flow)
        for flow in flows
        if _is_held(flow, figure, result) and (value := flow.value_of(figure)) is not None
    ]
    if found:
        worst = (min if figure.is_lower_limit else max)(found, key=lambda each: each[0])
        return held(
            *worst, f" in the {len(found)} of {len(flows)} flows held to it" * (len(found) < len(flows))
        )
    reason = f"no flow could be held to it ({flows[0].flow}: {_why_not(flows[0])})"
    return not_held(reason, _expects_unreachable(result))


def _has(flow: FlowResult, figure: Figure) -> bool:
    return figure.protocol in (None, flow.flow.protocol)


def _is_held(flow: FlowResult, figure: Figure, result: StepResult) -> bool:
    """A flow with no way loses everything, which says nothing of the routing. Loops are its doing, though."""
    if figure is Figure.LOOPED:
        return flow.sent > 0
    if figure is Figure.RESETS or (figure.is_lower_limit and not _expects_unreachable(result)):
        return True
    if flow.transfer:
        return flow.transfer.longest_stall_ms is not None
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
    cause = f", {flows[0].cause.text}" if flows[0].cause else ""
    return f"{flows[0].flow}{cause}{', …' if len(flows) > 1 else ''}"
