"""Static routes take their distances beside each daemon, and are redistributed only while they are in use."""

import os

import pytest

from router_lab.analysis import FailureState
from tests.interop.harness import Network
from tests.interop.planned import PlannedNetwork

pytestmark = pytest.mark.slow

# X runs the daemon under test. It learns of `far` from `far` itself, and has a spare way there through S.
DESIGN = """
    protocol: {protocol}
    daemon: {others}
    nodes:
      X:
        daemon: {daemon}
        agent: {{redistribute: [{redistribute}]}}
        routes:
          - {{to: 10.255.0.2/32, via: 10.1.1.2, distance: 200}}
          - {{to: 203.0.113.0/24, via: 10.1.1.2, distance: 200}}
          - {{to: 198.51.100.0/24, via: 10.1.1.2, distance: 50}}
          - {{to: default, via: 10.1.1.2, distance: 250}}
      far:
        agent: {{redistribute: [static], default_originate: true}}
        routes: [{{to: 203.0.113.0/24}}, {{to: 198.51.100.0/24}}]
      S: {{protocol: none}}
      behind:
    links:
      - {{name: usual, nodes: [X, far]}}
      - {{name: spare, nodes: [X, S], protocol: none}}
      - nodes: [X, behind]
"""
RUNS = [(protocol, daemon) for protocol in ("ospf", "rip") for daemon in ("agent", "frr", "bird")]
RUNS += [("gossip", "agent"), ("isis", "frr")]
SPARE, USUAL = {"10.1.1.2"}, {"10.1.0.2"}


@pytest.fixture(scope="module", params=RUNS, ids="-".join)
def design(request):
    if os.geteuid() != 0:
        pytest.skip("network namespaces need root")
    protocol, daemon = request.param
    others, redistribute = "frr" if protocol == "isis" else "agent", "static" if protocol == "ospf" else ""
    with Network() as network:
        yield PlannedNetwork(
            network, DESIGN.format(protocol=protocol, daemon=daemon, others=others, redistribute=redistribute)
        )


@pytest.mark.parametrize(("link", "shut_at"), [("usual", "far"), ("spare", "S"), ("spare", "X")])
def test_the_lowest_distance_that_works_is_in_use(design, link, shut_at):
    network = design
    port = network.links[link][network.nodes[shut_at]]
    (end,) = (end for end in network.plan.links[link].ends if end.node == shut_at)

    def gateways():
        routes = network.nodes["X"].routes()
        return [routes[prefix] for prefix in ("10.255.0.2/32", "203.0.113.0/24", "198.51.100.0/24")]

    network.wait_until_as_expected()
    assert gateways() == [USUAL, USUAL, SPARE]
    port.shut()
    try:
        network.wait_until_as_expected(FailureState(down=frozenset({end})))
        assert gateways() == [SPARE if link == "usual" else USUAL] * 3
        is_offered = "203.0.113.0/24" in network.nodes["behind"].routes()
        assert is_offered == (link == "spare" or network.plan.protocol == "ospf")
    finally:
        port.restore()
        network.add_static_routes("X")
    network.wait_until_as_expected()
    assert gateways() == [USUAL, USUAL, SPARE]
