"""The backups that the what-if calls ready, held against those that simulated agents really have."""

import json
from collections import Counter
from itertools import combinations
from random import Random

import pytest

from router_agent.core.settings import RoutingProtocol
from router_lab.analysis import Expected, FailureState
from router_lab.analysis.impact import WhatIf
from router_lab.analysis.paths import Tracer, longest_match
from router_lab.analysis.protection import Backup
from router_lab.analysis.routes import ROUTED
from router_lab.sim import Setup
from router_lab.sim.daemons import AgentNetwork
from router_lab.sim.setup import adjusted
from router_lab.topology import Daemon
from tests.unit.lab.random_areas import random_area_kinds
from tests.unit.lab.random_flat import random_flat
from tests.unit.lab.random_protocols import random_igps, random_internet
from tests.unit.lab.simulated import forced_hops, kernel_table

TRIANGLE = "nodes: {A: %s, B: , C: , E: }\nlinks: [[A, B], [B, C], [C, A], [C, E]]"


def cut(plan, *links):
    return FailureState(down=frozenset(end for link in links for end in plan.links[link].ends))


def test_a_route_is_protected_by_a_neighbor_but_not_across_a_bridge(plan_of):
    plan = plan_of(TRIANGLE % "")
    what_if = WhatIf(plan)
    assert what_if.outcome(cut(plan, "A-B")).backups() == {("A", "B"): True, ("B", "A"): True}
    summary = what_if.outcome(cut(plan, "C-E")).summary()
    assert (summary.affected, summary.protected) == (4, 0)


def test_a_backup_that_fails_with_its_route_is_not_ready(plan_of):
    plan = plan_of(TRIANGLE % "")
    what_if = WhatIf(plan)
    assert not any(what_if.outcome(cut(plan, "A-B", "B-C")).backups().values())
    hit = [("A", "E"), ("B", "E"), ("E", "A"), ("E", "B")]
    assert what_if.outcome(FailureState(off=frozenset("C"))).backups() == dict.fromkeys(hit, False)


def test_frr_has_no_backup_but_its_equal_paths(plan_of):
    plan = plan_of(TRIANGLE % "{daemon: frr}")
    assert WhatIf(plan).outcome(cut(plan, "A-B")).backups() == {("A", "B"): False, ("B", "A"): True}
    plan = plan_of("daemon: frr\nnodes: [A, B, C, D]\nlinks: [[A, B], [B, C], [C, D], [D, A]]")
    ready = WhatIf(plan).outcome(cut(plan, "A-B")).backups()
    assert (ready["A", "B"], ready["A", "C"]) == (False, True)


@pytest.mark.parametrize(("tunnels", "protected"), [("true", 6), ("false", 2)])
def test_a_ring_needs_tunnels(plan_of, tunnels, protected):
    plan = plan_of(f"base: ring:6\nagent: {{protection: {{tunnels: {tunnels}}}}}")
    summary = WhatIf(plan).outcome(cut(plan, next(iter(plan.links)))).summary()
    assert (summary.affected, summary.protected) == (6, protected)


def sparse_mesh(seed):
    chance, names = Random(seed), [f"R{number}" for number in range(9)]
    cables = [[names[number - 1], name] for number, name in enumerate(names)]
    cables += [chance.sample(names, 2) for _ in range(seed % 4)]
    links = [{"nodes": each, "cost": chance.choice([1, 1, 2, 3, 9])} for each in cables]
    return {"nodes": names, "links": links}


class Kernels:
    """Of converged agents, in the moment of a failure. Only the router in question takes its backup."""

    def __init__(self, plan):
        network = AgentNetwork(adjusted(plan, RoutingProtocol.OSPF, {}), Setup(seed=1))
        network.boot()
        network.advance(8)
        self._plan, self._at = plan, {node.address: name for name, node in plan.nodes.items()}
        self._tables = {name: kernel_table(network[name]) for name in plan.nodes}
        self._forced = {name: forced_hops(network[name], plan.family) for name in plan.nodes}

    def deliver(self, failures, router, target, may_tunnel=True):
        tracer, address = Tracer(self._plan, failures), self._plan.nodes[target].address

        def routes(name):
            return longest_match(self._tables[name], address)

        def arrives(name):
            return (
                name and tracer.by_next_hops(name, address, {target}, lambda at: routes(at)[0].hops).arrives
            )

        def beyond(name, hop):
            far = tracer.neighbor(name, hop, address)
            return far and far.node

        def goes_on(hop):
            if not hop.tunnel:
                return arrives(beyond(router, hop))
            end, number = self._at[hop.tunnel.end], hop.tunnel.id
            release = end if number == ROUTED else beyond(end, self._forced[end][number])
            return may_tunnel and self.deliver(failures, router, end, may_tunnel=False) and arrives(release)

        usable = ([hop for hop in each.hops if hop.tunnel or beyond(router, hop)] for each in routes(router))
        hops = next(filter(None, usable), ())
        return bool(hops) and all(map(goes_on, hops))


def agreement(plan, kernels, failures):
    """How often each pair of verdicts, the what-if's and the kernels', comes up."""
    what_if = WhatIf(plan)
    return Counter(
        (is_ready, kernels.deliver(each, *route))
        for each in failures
        for route, is_ready in what_if.outcome(each).backups().items()
    )


@pytest.mark.parametrize("seed", [2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 30))])
@pytest.mark.parametrize("tunnels", [True, False])
def test_ready_backups_are_those_by_which_the_agents_deliver(plan_of, seed, tunnels):
    plan = plan_of(json.dumps(sparse_mesh(seed) | {"agent": {"protection": {"tunnels": tunnels}}}))
    kernels = Kernels(plan)
    single = agreement(plan, kernels, [cut(plan, link) for link in plan.links])
    assert single.keys() == {(True, True)} | (set() if tunnels else {(False, False)})
    routers = [FailureState(off=frozenset({name})) for name in plan.nodes]
    harder = agreement(plan, kernels, routers + [cut(plan, *pair) for pair in combinations(plan.links, 2)])
    # Of several tunnels an agent may take another than the what-if, which a second failure hits differently.
    assert harder[True, False] + harder[False, True] <= (harder.total() // 20 if tunnels else 0), harder


@pytest.mark.parametrize("seeds", [range(2, 4), pytest.param(range(4, 20), marks=pytest.mark.slow)])
def test_for_one_cut_cable_the_ready_backups_are_the_judges(plan_of, seeds):
    met, kinds = set(), [sparse_mesh, random_flat, random_area_kinds, random_igps, random_internet]
    for plan in (plan_of(json.dumps(make(seed))) for make in kinds for seed in seeds):
        what_if, expected = WhatIf(plan), Expected(plan)
        for link in (name for name, link in plan.links.items() if link.is_cable):
            outcome = what_if.outcome(cut(plan, link))
            for route, is_ready in outcome.backups().items():
                router, target = (plan.nodes[name] for name in route)
                holding = (each for each in expected.routes(router.name) if target.address in each)
                kind = expected.protection.backup(router.name, max(holding, key=lambda each: each.prefixlen))
                has_it = kind is Backup.EQUAL_COST or bool(kind and router.daemon is Daemon.AGENT)
                assert is_ready == (has_it and route not in outcome.cut_off), (link, route)
                met.add(kind)
    assert met == {None, *Backup}
