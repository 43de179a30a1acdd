"""Figures and outcomes, as every output words them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from router_lab.analysis.paths import Repair
from router_lab.failover.results import (
    Cause,
    FlowResult,
    Reason,
    RepairResult,
    Run,
    Status,
    StepResult,
    Transfer,
)
from router_lab.scenarios import Figure, Flow
from router_lab.topology import Plan
from router_lab.topology.families import Family, label
from router_lab.wording import counted, first_few

NOTHING = "–"
_FLOWS_NAMED = 3
_CAUSES = {Reason.WITHDRAWN: "its prefix is withdrawn", Reason.POLICY: "forbidden by policy"}


def duration(ms: float | None) -> str:
    if ms is None:
        return NOTHING
    return f"{ms:.0f} ms" if ms < 999.5 else f"{ms / 1000:.2f} s" if ms < 9995 else f"{ms / 1000:.1f} s"


def mbps(value: float) -> str:
    return f"{value:.0f}" if value >= 99.95 or not value else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def flows_named(flows: Sequence[Flow]) -> str:
    return first_few(flows, _FLOWS_NAMED)


def routing(runs: Sequence[Run]) -> str:
    """A user's own configuration may run any protocol."""
    plan, daemons = runs[0].plan, ", ".join(run.daemon for run in runs)
    if not any(node.runs_daemon for node in plan.routers):
        return "no routing daemon of the lab's"
    return f"routed by {daemons}" if runs[0].why_observed else f"{plan.protocol_names.upper()} by {daemons}"


def families(plan: Plan) -> str:
    """Nothing for a lab that has only IPv4."""
    return " and ".join(map(label, plan.families)) if Family.IPV6 in plan.families else ""


def judgement(run: Run) -> str:
    if run.why_observed:
        return f"Judged by observation, since {run.why_observed}: the healthy network is the reference."
    return "Judged by the plan: the routes must be those that the topology predicts."


def status(flow: FlowResult) -> str:
    if flow.node_down:
        return "its own node is down"
    if flow.status is Status.BROKEN:
        return "cut off, though it has a way"
    if flow.cause:
        is_captured = flow.cause.kind is Reason.CAPTURED
        return f"captured by {flow.cause.node}" if is_captured else _CAUSES[flow.cause.kind]
    if flow.is_design_error:
        return Status.DESIGN_ERROR
    if flow.is_cut_off:
        return "cut off" if flow.arrives_when_healthy else "cut off, in the healthy network too"
    return flow.status


def design_error(step: StepResult) -> str:
    flows = [each.flow for each in step.design_errors]
    is_expected = any(check.figure is Figure.UNREACHABLE and check.passed for check in step.checks)
    text = f"{counted(len(flows), 'flow')} cut off, though a physical path is left ({flows_named(flows)})"
    return text + _dead_end(step.design_errors[0]) + "; the step expects that" * is_expected


def _dead_end(result: FlowResult) -> str:
    for flow, path in (result.flow, result.path_after), (result.flow.reversed, result.path_back):
        nodes = [node for node, _ in path]
        if nodes and nodes[-1] != flow.target:
            how = "loops" if nodes[-1] in nodes[:-1] else "ends"
            return f"; the way from {flow.source} to {flow.target} {how} at {nodes[-1]}"
    return ""


def as_path(numbers: Sequence[int]) -> str:
    return " ".join(map(str, numbers))


def bgp_effects(step: StepResult) -> list[str]:
    """A line for each hijack, withdrawal, policy and leak that decided a flow's fate in the step.

    What policy forbids in the healthy network too is said once, and not at every step.
    """
    groups: dict[str, list[FlowResult]] = {}
    for flow in step.flows:
        if flow.cause and (flow.arrives_when_healthy or flow.newly_cut_off):
            groups.setdefault(flow.cause.text, []).append(flow)
        if flow.leaked_by:
            groups.setdefault(f"drawn through {flow.leaked_by} by its leak", []).append(flow)
    return [
        f"{counted(len(flows), 'flow')} {what} ({flows_named([each.flow for each in flows])}){_moved(flows)}"
        for what, flows in groups.items()
    ]


def _moved(flows: Sequence[FlowResult]) -> str:
    for each in flows:
        if (each.leaked_by or (each.cause and each.cause.kind is Reason.CAPTURED)) and (
            each.as_path_before != each.as_path_after
        ):
            whose = f"the AS path of {each.flow}" if flows[1:] else "its AS path"
            return f"; {whose} was {as_path(each.as_path_before)}, and is {as_path(each.as_path_after)}"
    return ""


def never_arrived(flows: Mapping[Flow, Cause | None]) -> str:
    """With the first that has a cause as the example."""
    flow = min(flows, key=lambda each: (not flows[each], str(each)))
    why = f", {cause.text}" if (cause := flows[flow]) else ""
    return f"{counted(len(flows), 'flow')} did not arrive even with no fault, such as {flow}{why}."


def congestion(result: StepResult | FlowResult) -> str:
    count, links = sum(result.congestion.values()), ", ".join(sorted(result.congestion))
    return f"{counted(count, 'packet')} lost to congestion on {links}"


def transfer(flow: FlowResult, made: Transfer) -> str:
    throughput = (
        f"{mbps(made.mbps_before)} Mbit/s before, {mbps(made.mbps_during)} during,"
        f" {mbps(made.mbps_after)} after (cap {flow.flow.mbps:g})"
    )
    stall = f"longest stall {duration(made.longest_stall_ms)}" if flow.arrives else status(flow)
    return f"{flow.flow}: " + "; ".join([throughput, stall, *transfer_remarks(flow, made)])


def transfer_remarks(flow: FlowResult, made: Transfer) -> list[str]:
    backoff = [f"up to {duration(made.backoff_ms)} of it is TCP's back-off"]
    broke = ["the connection broke" + f" {made.resets} times" * (made.resets > 1)]
    full = [f"congestion on {', '.join(sorted(flow.congestion))}"]
    is_backoff = bool(made.backoff_ms and made.longest_stall_ms)
    return backoff * is_backoff + broke * bool(made.resets) + full * bool(flow.congestion)


def repair(used: RepairResult) -> str:
    span = "until the step ended" if used.duration_ms is None else f"for {duration(used.duration_ms)}"
    way = f"{Repair(used.end, used.forced_hop)}{',' * bool(used.forced_hop)}"
    return f"{used.node} sent {counted(used.routes, 'route')} through a tunnel to {way} {span}"


def repairs(step: StepResult) -> str:
    """All of a step's, in a few words."""
    ways = list(dict.fromkeys(f"{each.node} to {each.end}" for each in step.repairs))
    lengths = [each.duration_ms for each in step.repairs if each.duration_ms is not None]
    span = "still in use"
    if len(lengths) == len(step.repairs):
        span = f"for {'up to ' * (len(lengths) > 1)}{duration(max(lengths))}"
    return f"tunnel{'s' * (len(ways) > 1)} {first_few(ways, _FLOWS_NAMED)} {span}"


def cut_off(step: StepResult) -> str:
    return f"{len(step.cut_off)} of {len(step.flows)}" if step.cut_off else NOTHING


def with_faults_on(places: Sequence[str]) -> str:
    return f" with faults on {', '.join(places)}" if places else ""


def shown_outage(step: StepResult) -> float | None:
    """None where "0 ms" would speak only for the flows that the step spared."""
    return None if not step.outage_ms and (step.cut_off or step.recovery_ms) else step.outage_ms


def _of_one_family(step: StepResult) -> dict[str, int]:
    """A count of flows would hide that the same nodes still reach each other in the other family."""
    arriving = {
        (each.flow.source, each.flow.target, each.flow.protocol) for each in step.flows if each.arrives
    }
    flows = (each.flow for each in step.cut_off)
    return Counter(
        f"cut off only in {label(f.family)}" for f in flows if (f.source, f.target, f.protocol) in arriving
    )


def remarks(step: StepResult) -> list[str]:
    packet_flows = [flow for flow in step.flows if not flow.transfer]
    flows = {
        "cut off, though a path exists: a design error": len(step.design_errors),
        **_of_one_family(step),
        "captured": len(step.with_cause(Reason.CAPTURED)),
        "forbidden by policy": len(step.with_cause(Reason.POLICY)),
        "through a leak": len(step.leaked),
        "cut off before": len(step.cut_off) - len(step.newly_cut_off),
        "with a way, but no packet arrives": len(step.with_status(Status.BROKEN)),
        "from or to a node that was down": sum(
            not f.is_cut_off and f.outage_ms is None for f in packet_flows
        ),
    }
    packets = {
        "died in a loop": sum(flow.looped or 0 for flow in step.flows),
        "duplicated": sum(flow.duplicated or 0 for flow in step.flows),
        "reordered": sum(flow.reordered or 0 for flow in step.flows),
    }
    return [
        f"{counted(number, noun)} {what}"
        for noun, counts in (("flow", flows), ("packet", packets))
        for what, number in counts.items()
        if number
    ] + [say(step) for say, has in ((congestion, step.congestion), (repairs, step.repairs)) if has]
