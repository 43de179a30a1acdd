"""Runs with invented figures, for the reports' tests and benchmark. The graph decides what is cut off."""

import random

import networkx

from router_lab.failover.results import FlowResult, RouteChange, Run, ScenarioResult, Status, StepResult
from router_lab.failover.verdict import judged
from router_lab.scenarios import failure_state_of

STEP_MS = 5000  # at one packet a millisecond


def invented_run(plan, scenarios, seed=0):
    chance = random.Random(seed)
    return Run(plan, [ScenarioResult(each, 1000, list(_steps(plan, each, chance))) for each in scenarios])


def _steps(plan, scenario, chance):
    before, was_off = _paths(plan, scenario.flows, failure_state_of(())), frozenset()
    for step in scenario.steps:
        failures = failure_state_of(step.active)
        after = _paths(plan, scenario.flows, failures)
        flows = [_flow(f, before[f], after[f], was_off, failures.off, chance) for f in scenario.flows]
        changes = [
            RouteChange(chance.uniform(1, 40), node.name, "10.0.0.0/24", None) for node in plan.routers
        ]
        result = StepResult(
            step, chance.randrange(40, 4000), [0], (-100, STEP_MS), STEP_MS, flows, changes, []
        )
        yield judged(result, scenario.strict)
        before, was_off = after, failures.off


def _paths(plan, flows, failures):
    """Each flow's path, or None."""
    dead, gone = failures.without_carrier(plan), failures.off | failures.silent
    graph = networkx.Graph()
    graph.add_nodes_from(plan.nodes)
    for link in plan.links.values():
        ends = [end for end in link.ends if end not in dead and end.node not in gone]
        ways = [(a, b) for a in ends for b in ends if a != b and (a, b) not in failures.blocked]
        graph.add_edges_from(((a.node, b.node) for a, b in ways), link=link.name)

    def path(flow):
        if not networkx.has_path(graph, flow.source, flow.target):
            return None
        nodes = networkx.shortest_path(graph, flow.source, flow.target)
        return [(flow.source, ""), *((b, graph[a][b]["link"]) for a, b in networkx.utils.pairwise(nodes))]

    return {flow: path(flow) for flow in flows}


def _flow(flow, before, after, was_off, off, chance):
    own = {flow.source, flow.target}
    status = Status.UNREACHABLE if not after else Status.DELIVERED if before else Status.RECOVERED
    lost = STEP_MS if not after else 0 if before == after else int(4000 ** chance.random())
    outage_ms = lost if after and own.isdisjoint(was_off) else None
    return FlowResult(
        flow=flow,
        status=status,
        sent=STEP_MS,
        lost=lost,
        duplicated=lost % 2,
        reordered=lost % 3,
        looped=lost % 5,
        outage_ms=outage_ms,
        longest_gap_ms=outage_ms and outage_ms - 1,
        delay_ms=0.1 if after else None,
        losses=[(0, lost)] if lost else [],
        path_before=before or [(flow.source, "")],
        path_after=after or [(flow.source, "")],
        newly_cut_off=bool(before) and not after and own.isdisjoint(off),
        probe_warning=None,
        node_down=not own.isdisjoint(off),
    )
