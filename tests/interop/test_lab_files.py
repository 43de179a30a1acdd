"""The agent, FRR and BIRD run the files that a lab writes for them, and are held against the judge."""

import os
import time
from contextlib import ExitStack

import pytest

from router_lab.analysis import FailureState
from tests.interop.harness import Agent, Network, Settings, wait_for
from tests.interop.planned import PlannedNetwork

GATEWAYS = """
    nodes:
      F: {daemon: frr, agent: &gateway {default_originate: true}}
      G: {daemon: frr, agent: *gateway}
      B: {daemon: bird, agent: *gateway}
      A: {agent: *gateway}
      E:
    links:
      - nodes: [F, G]
      - nodes: [G, B]
      - nodes: [B, A]
      - nodes: [E, F]
      - nodes: [E, G]
      - nodes: [E, B]
      - nodes: [E, A]
"""
REDISTRIBUTION = """
    nodes:
      A:
      F:
        daemon: frr
        routes: [{to: default}, {to: 203.0.113.0/24}]
        agent: &offers {redistribute: [static, connected], interfaces: [{name: eth3, link_active: false}]}
      B: {daemon: bird, routes: [{to: default}, {to: 198.51.100.0/24}], agent: *offers}
    links:
      - nodes: [A, F]
      - nodes: [A, B]
      - {nodes: [F], routed: false}
      - {nodes: [B], routed: false}
      - nodes: [F]
      - nodes: [B]
"""
TOPOLOGIES = {
    "gateways, ospf": GATEWAYS + "    agent: {security: {key_id: 0}}",
    "gateways, rip": GATEWAYS + "    protocol: rip",
    "redistribution, ospf": REDISTRIBUTION,
    "redistribution, rip": REDISTRIBUTION + "    protocol: rip",
    "gateways in a stub area": """
        agent: {ospf: {areas: [{id: 1, stub: true, default_cost: 0}]}}
        nodes:
          A:
          R:
          F: {daemon: frr, agent: {default_originate: true}}
          B: {daemon: bird, agent: {default_originate: true}}
        links: [{nodes: [A, R]}, {nodes: [R, F], area: 1}, {nodes: [R, B], area: 1}]
    """,
    "BIRD with a key of 33 bytes": f"""
        agent: {{security: {{key: {"k" * 33}}}}}
        nodes: {{A: , B: {{daemon: bird}}}}
        links: [{{nodes: [A, B]}}, {{name: spare, nodes: [A, B]}}]
    """,
}


@pytest.fixture(scope="module")
def networks():
    """They start together, and so share the ten seconds that BIRD takes to settle."""
    if os.geteuid() != 0:
        pytest.skip("network namespaces need root")
    with ExitStack() as stack:
        yield {
            name: PlannedNetwork(stack.enter_context(Network()), text) for name, text in TOPOLOGIES.items()
        }


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_every_router_has_the_planned_routes_and_no_other(networks, name):
    networks[name].wait_until_as_expected()
    time.sleep(0.3)  # for a route that must not come
    networks[name].wait_until_as_expected()


def test_bird_may_advertise_its_address_on_a_cable_without_carrier(networks):
    network = networks["BIRD with a key of 33 bytes"]
    network.wait_until_as_expected()
    near, far = network.plan.links["spare"].ends
    end = network.links["spare"][network.nodes["A"]]
    end.shut()
    try:
        wait_for(lambda: f"{far.address.ip}/32" in network.nodes["A"].routes(), "BIRD's host route")
        network.wait_until_as_expected(FailureState(down=frozenset({near})))
    finally:
        end.restore()


def test_the_agent_logs_a_key_that_has_no_effect(network):
    agent = Agent(network.node("A"), Settings(protocol="rip", agent={"reference_mbps": 5})).start()
    wait_for(lambda: "reference_mbps: has no effect: RIP counts hops" in agent.log(), "the warning")
    assert f"WARNING {agent.config_file}:" in agent.log()
