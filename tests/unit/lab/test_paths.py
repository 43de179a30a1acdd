"""The path tracer, on a diamond: A reaches D through B or through C."""

from ipaddress import IPv4Address, IPv4Network

import pytest

from router_lab.analysis import Expected, FailureState, Hop
from router_lab.analysis.paths import Ending, Tracer, longest_match
from router_lab.topology import load_plan

DIAMOND = """
nodes: {A: {}, B: {}, C: {}, D: {}, H: {role: client}}
links: [[A, B], [A, C], [B, D], [C, D], [D, H]]
"""


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path = tmp_path_factory.mktemp("paths") / "diamond.yml"
    path.write_text(DIAMOND)
    return load_plan(path)


def trace(plan, failures=None, **neighbors):
    """From A to D, where each node sends to the neighbours given for it."""

    def next_hops(name):
        return [
            Hop(own.name, far.address.ip)
            for own in plan.nodes[name].interfaces
            for far in plan.links[own.link].ends
            if far.node in neighbors.get(name, "")
        ]

    return Tracer(plan, failures).by_next_hops("A", plan.nodes["D"].address, {"D"}, next_hops)


def test_a_path_that_arrives_names_each_node_and_link(plan):
    path = trace(plan, A="BC", B="D", C="D")
    assert path.arrives
    assert path.visits == (("A", ""), ("B", "A-B"), ("D", "B-D"))


@pytest.mark.parametrize(
    ("from_c", "nodes", "ending"), [("A", "ACA", Ending.LOOP), ("", "AC", Ending.NO_ROUTE)]
)
def test_a_packet_is_lost_if_one_of_its_equal_cost_paths_loses_it(plan, from_c, nodes, ending):
    path = trace(plan, A="BC", B="D", C=from_c)
    assert ("".join(path.nodes), path.ending) == (nodes, ending)


def test_nobody_answers_across_a_link_that_is_down_or_blocked_in_either_direction(plan):
    b, d = plan.links["B-D"].ends
    for failures in (
        FailureState(down=frozenset({d})),
        FailureState(off=frozenset({"D"})),
        FailureState(blocked=frozenset({(b, d)})),
        FailureState(blocked=frozenset({(d, b)})),
    ):
        path = trace(plan, failures, A="B", B="D")
        assert (path.nodes, path.ending) == (["A", "B"], Ending.NO_NEIGHBOR)
        assert path.dead_hop == Hop(b.name, d.address.ip)


def test_a_client_sends_its_own_packets_and_forwards_no_others(plan):
    expected, address = Expected(plan), plan.nodes["A"].address
    assert expected.tracer.by_routes("H", address, {"A"}, expected.route_to).arrives

    def to_the_client(name, _):
        return expected.route_to(name, plan.nodes["H"].address if name == "D" else address)

    path = expected.tracer.by_routes("D", plan.nodes["H"].address, {"A"}, to_the_client)
    assert (path.nodes, path.ending) == (["D", "H"], Ending.NO_ROUTE)


def test_the_longest_prefix_wins():
    table = {IPv4Network(prefix): prefix for prefix in ("10.0.0.0/8", "10.1.0.0/16")}
    found = [longest_match(table, IPv4Address(each)) for each in ("10.1.2.3", "10.2.0.1", "11.0.0.1")]
    assert found == ["10.1.0.0/16", "10.0.0.0/8", None]
