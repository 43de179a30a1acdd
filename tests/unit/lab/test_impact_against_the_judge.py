"""The what-if on random networks of every kind, held against the judge's full tables, flow by flow."""

import json
from collections import Counter
from itertools import permutations
from random import Random

import networkx as nx
import numpy as np
import pytest

from router_lab.analysis import Expected, FailureState
from router_lab.analysis.damage import has_physical_path
from router_lab.analysis.impact import Cause, WhatIf
from router_lab.analysis.paths import Ending
from router_lab.analysis.shortest import Graph
from router_lab.topology import Role
from tests.unit.lab.dual_stack import with_ipv6
from tests.unit.lab.random_areas import random_area_kinds, random_topology
from tests.unit.lab.random_flat import random_flat
from tests.unit.lab.random_protocols import random_igps, random_internet


def random_failures(plan, chance):
    """One to three things at once."""
    failures = FailureState()
    for _ in range(chance.choice([1, 2, 2, 3])):
        ends = chance.choice(list(plan.links.values())).ends
        one, node = chance.choice(ends), chance.choice(list(plan.nodes))
        usual = [
            FailureState(down=frozenset(ends)),
            FailureState(down=frozenset({one})),
            FailureState(off=frozenset({node})),
            FailureState(costs={one: chance.choice([1, 2, 4])}),
        ]
        rare = [
            FailureState(blocked=frozenset((one, other) for other in ends if other != one)),
            FailureState(silent=frozenset({chance.choice(plan.routers).name})),
        ]
        failures |= chance.choice(usual * 5 + rare)
    return failures


def walks(expected, source, target):
    """Each way of a packet, one by one: its hops as pairs of interfaces, its share, and how it ends."""
    nodes, address = expected.plan.nodes, expected.plan.nodes[target].address

    def follow(here, hops, share):
        route = expected.route_to(here, address)
        if here == target:
            yield hops, share, Ending.ARRIVED
        elif hops and nodes[here].role is not Role.ROUTER:
            yield hops, share, Ending.NO_ROUTE
        elif any(sender.node == here for sender, _ in hops):
            yield hops, share, Ending.LOOP
        elif not (route and route.hops):
            yield hops, share, Ending.NO_ROUTE
        else:
            for hop in route.hops:
                own = next(end for end in nodes[here].interfaces if end.name == hop.interface)
                if far := expected.tracer.neighbor(here, hop, address):
                    yield from follow(far.node, (*hops, (own, far)), share / len(route.hops))
                else:
                    yield hops, share / len(route.hops), Ending.NO_NEIGHBOR

    return list(follow(source, (), 1))


def cause_of(expected, flow, ways):
    plan, failures = expected.plan, expected.failures
    if expected.reaches(*flow):
        return None
    if failures.off.intersection(flow):
        return Cause.END_DOWN
    if not has_physical_path(plan, failures, *flow):
        return Cause.NO_PATH
    if any(plan.nodes[flow[1]].address in prefix for prefix in expected.oscillating_prefixes):
        return Cause.OSCILLATION
    return Cause.LOOP if any(ending is Ending.LOOP for _, _, ending in ways) else Cause.NO_ROUTE


def length(expected, ways):
    def cost(end):
        return expected.failures.costs.get(end) or expected.plan.nodes[end.node].cost_of(end.name) or 1

    return max(sum(cost(own) for own, _ in hops) for hops, _, _ in ways), max(len(way[0]) for way in ways)


def compare(plan, seed, count):
    """Returns what kinds of thing came up."""
    chance, flows, met = Random(seed), list(permutations(plan.nodes, 2)), Counter()
    demands = {flow: chance.randint(1, 100) for flow in flows}
    what_if, healthy = WhatIf(plan, demands), Expected(plan)
    before = {flow: walks(healthy, *flow) for flow in flows if healthy.reaches(*flow)}
    met["flat" if what_if.is_flat else "not flat"] += 1
    for failures in [FailureState(), *(random_failures(plan, chance) for _ in range(count))]:
        expected, outcome, story = Expected(plan, failures), what_if.outcome(failures), (seed, failures)
        ways = {flow: walks(expected, *flow) for flow in flows}
        causes = {flow: cause for flow in flows if (cause := cause_of(expected, flow, ways[flow]))}
        assert {f: cause for cause, lost in outcome.unreachable.items() for f in lost} == causes, story
        assert set(outcome.cut_off) == causes.keys() & before, story
        arriving = before.keys() - causes
        lengths = {flow: (length(healthy, before[flow]), length(expected, ways[flow])) for flow in arriving}
        assert {each[0]: (each[1::2], each[2::2]) for each in outcome.longer()} == {
            flow: (old, new) for flow, (old, new) in lengths.items() if new[0] > old[0] or new[1] > old[1]
        }, story
        assert set(outcome.moved) == {
            flow for flow in arriving if {way[0] for way in ways[flow]} != {way[0] for way in before[flow]}
        }, story
        looping = {flow for flow in flows if any(way[2] is Ending.LOOP for way in ways[flow])}
        assert set(outcome.loops) == looping, story
        loads = Counter()
        for flow in flows:
            for hops, share, _ in ways[flow] if flow not in looping else ():
                for own, _ in hops:
                    loads[own] += share * demands[flow]
            for own, share in outcome.shares(flow).items() if flow in looping else ():
                loads[own] += share * demands[flow]
        assert outcome.loads == pytest.approx([loads[end] for end in what_if.interfaces]), story
        for flow in chance.sample(flows, 3):
            paths = Counter((path.visits[1:], path.ending) for path in outcome.paths(flow, most=1000))
            visits = ((tuple((far.node, far.link) for _, far in hops), end) for hops, _, end in ways[flow])
            assert paths == Counter(visits), story
        met.update({*causes.values(), *["longer"] * bool(outcome.longer())})
    return met


def flat_in_both_families(seed):
    topology = random_flat(3 * seed)  # OSPF
    for node in topology["nodes"].values():
        node.pop("routes", None)
    return topology | {"families": ["ipv4", "ipv6"]}


def areas_in_both_families(seed):
    return with_ipv6(random_area_kinds(seed))


KINDS = {
    flat_in_both_families: 2,
    random_topology: 4,
    areas_in_both_families: 3,
    random_igps: 4,
    random_internet: 3,
}


def compare_all(plan_of, make, seeds, count):
    plans = ((plan_of(json.dumps(make(seed))), seed) for seed in seeds)
    return sum((compare(view, seed, count) for plan, seed in plans for view in plan.views), Counter())


def test_shortest_paths_alone_give_what_the_full_tables_give(plan_of):
    met = compare_all(plan_of, random_flat, range(18), 5)
    assert met.keys() >= {"flat", "longer", Cause.END_DOWN, Cause.NO_PATH, Cause.NO_ROUTE, Cause.LOOP}
    assert met["flat"] > met["not flat"]


@pytest.mark.parametrize(("make", "networks"), KINDS.items())
def test_tables_without_transit_subnets_give_what_the_full_tables_give(plan_of, make, networks):
    assert compare_all(plan_of, make, range(networks), 4)["longer"]


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_flat, *KINDS])
def test_the_same_on_many_networks(plan_of, make):
    assert compare_all(plan_of, make, range(20, 420 if make is random_flat else 80), 10)["longer"]


@pytest.mark.parametrize("size", [1, 12, 64, 65, 90])
def test_distances_are_those_of_networkx_with_parallel_one_way_and_absent_arcs(size):
    chance = np.random.default_rng(size)
    tails, heads = chance.integers(size, size=(2, 3 * size)).repeat(2, axis=1)
    costs = chance.choice([1, 2, 5, 65535, np.inf], 6 * size)
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(size))
    graph.add_weighted_edges_from(zip(heads, tails, costs, strict=True))
    targets = chance.integers(size, size=size)
    wanted = [nx.single_source_dijkstra_path_length(graph, target) for target in targets]
    found = Graph(size, tails, heads, costs).distances_to(targets)
    assert found.tolist() == [[each.get(source, np.inf) for source in range(size)] for each in wanted]
