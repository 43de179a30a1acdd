"""The judge against FRR and BIRD, on the points where the RFCs are subtle or the daemons differ."""

import os
from contextlib import ExitStack

import pytest

from router_lab.analysis import FailureState
from tests.interop.harness import Network, wait_for_value
from tests.interop.planned import PlannedNetwork

TOPOLOGIES = {
    "three border routers of a stub area": """
        agent: {ospf: {areas: [{id: 1, stub: true, summary: false}]}}
        nodes: {core: , A: , F: {daemon: frr}, B: {daemon: bird}, leaf: {daemon: frr}}
        links:
          - nodes: [core, A]
          - nodes: [core, F]
          - nodes: [core, B]
          - {nodes: [leaf, A], area: 1, cost: 1}
          - {nodes: [leaf, F], area: 1, cost: 2}
          - {nodes: [leaf, B], area: 1, cost: 3}
    """,
    "a dear link, a preferred way out and a forwarding address": """
        nodes:
          F: {daemon: frr, routes: [{to: 203.0.113.0/24, via: 10.1.4.9}], agent: {redistribute: [static]}}
          out: {agent: {default_originate: true}}
          C:
        links:
          - nodes: {F: {cost: 10}, out: {cost: 1}}
          - nodes: [F, out]
          - {nodes: [F, C], area: 1}
          - {nodes: [F, out], area: 2, cost: 2}
          - {nodes: [F, C], passive: true}
    """,
    "a switch as near through a neighbour, and a multipoint link": """
        nodes: {F: {daemon: frr}, A: , B: , C: }
        links:
          - nodes: {F: {cost: 2}, A: , B: }
          - nodes: [F, A]
          - {nodes: [F, C], network: point-to-multipoint, cable: false}
          - nodes: [F, C]
    """,
    "ranges beside an area without summaries": """
        nodes:
          leaf: {agent: {ospf: {areas: [&closed {id: 1, stub: true, summary: false}]}}}
          F: {daemon: frr, agent: {ospf: {areas: [*closed, {id: 2, ranges: [10.0.0.0/15]}]}}}
          B: {daemon: bird, agent: {ospf: {areas: [*closed, {id: 3, ranges: [10.0.0.0/14]}]}}}
        links:
          - nodes: [F, B]
          - {nodes: [leaf, F], area: 1}
          - {nodes: [leaf, B], area: 1, cost: 20}
          - {nodes: [F], area: 2}
          - {nodes: [B], area: 3}
    """,
}


@pytest.fixture(scope="module")
def networks():
    if os.geteuid() != 0:
        pytest.skip("network namespaces need root")
    with ExitStack() as stack:
        yield [PlannedNetwork(stack.enter_context(Network()), text) for text in TOPOLOGIES.values()]


@pytest.mark.parametrize("number", [1, 2, 3], ids=list(TOPOLOGIES)[1:])
def test_every_router_has_the_expected_routes(networks, number):
    networks[number].wait_until_as_expected()


def test_frr_summarises_a_subnet_of_its_own_at_the_cost_of_the_shortest_path(networks):
    daemon = networks[1].nodes["C"].daemon
    wait_for_value(lambda: daemon.ospf_routes().get("10.1.0.0/24"), ("inter-area", 3), "the summary")


def test_the_agent_gives_way_when_it_loses_the_backbone_and_frr_and_bird_drop_the_traffic(networks):
    network, down = networks[0], frozenset()
    network.wait_until_as_expected()
    for border, arrives in {"A": True, "B": True, "F": False}.items():
        uplink = network.plan.nodes[border].interfaces[0]
        network.links[uplink.link][network.nodes[border]].shut()
        network.wait_until_as_expected(FailureState(down=(down := down | {uplink})))
        assert network.nodes["leaf"].reaches(network.nodes["core"]) == arrives
