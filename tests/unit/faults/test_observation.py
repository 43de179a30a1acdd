"""What is concluded from a network that is seen, and not predicted."""

import random
from ipaddress import IPv4Address, IPv4Network

import pytest

from router_lab.analysis import FailureState, Hop
from router_lab.analysis.damage import has_physical_path
from router_lab.analysis.loops import loops
from router_lab.analysis.paths import Tracer
from router_lab.errors import InputError
from router_lab.failover.faults.on_node import frr
from router_lab.failover.reference import Reference
from router_lab.observe.kernel import KernelRoute, usable_routes
from router_lab.observe.session_check import SessionCheck
from router_lab.observe.sessions.state import Circuit, DaemonState, Heard, Session
from router_lab.observe.snapshot import Snapshot
from router_lab.topology import load_plan

TRIANGLE = "nodes: {A: , B: , C: , H: {role: client}}\nlinks: [[A, B], [B, C], [A, C], [A, H], [C, H]]\n"


@pytest.fixture
def load(tmp_path):
    def load(more=""):
        (tmp_path / "net.yml").write_text(TRIANGLE + more)
        return load_plan(tmp_path / "net.yml")

    return load


def hop(plan, node, neighbor):
    ends = next(
        link.ends for link in plan.links.values() if {end.node for end in link.ends} == {node, neighbor}
    )
    own, far = sorted(ends, key=lambda end: end.node != node)
    return Hop(own.name, far.address.ip)


def seen(plan, routes=None, **daemons):
    """`routes` gives each node's prefixes, with the neighbours that they lead to."""
    tables = {name: {} for name in plan.nodes}
    for name, table in (routes or {}).items():
        for prefix, neighbors in table.items():
            hops = frozenset(hop(plan, name, neighbor) for neighbor in neighbors)
            tables[name][IPv4Network(prefix)] = KernelRoute(IPv4Network(prefix), 0, "bgp", hops)
    held = {
        name: frozenset({node.address, *(own.address.ip for own in node.interfaces)})
        for name, node in plan.nodes.items()
    }
    return Snapshot(tables, held, daemons)


def loops_in(plan, snapshot):
    prefixes = {prefix for table in snapshot.routes.values() for prefix in table}
    return list(loops(snapshot.tracer(plan), "ABC", prefixes, snapshot.route_to, snapshot.holders))


def test_the_unused_part_of_a_summary_loops_until_it_is_discarded(load):
    plan = load()
    routes = {"A": {"172.16.0.0/16": "B"}, "B": {"0.0.0.0/0": "A", "172.16.0.0/24": ""}}
    (loop,) = loops_in(plan, seen(plan, routes))
    assert (str(loop.address), loop.nodes) == ("172.16.1.0", ["A", "B", "A"])
    routes["B"]["172.16.0.0/16"] = ""
    assert not loops_in(plan, seen(plan, routes))


def test_a_loop_on_one_of_two_equal_paths_is_found(load):
    plan = load()
    assert loops_in(plan, seen(plan, {"A": {"9.0.0.0/8": "BC"}, "C": {"9.0.0.0/8": "A"}}))


def test_loops_are_found_exactly_when_some_address_has_one(load):
    plan, chance, block = load(), random.Random(1), IPv4Network("9.0.0.0/29")
    prefixes = [str(each) for length in range(29, 33) for each in block.subnets(new_prefix=length)]
    outcomes = set()
    for _ in range(40):
        routes = {
            name: {each: chance.choice([*"ABC".replace(name, ""), ""]) for each in chance.sample(prefixes, 3)}
            for name in "ABC"
        }
        snapshot = seen(plan, routes)
        tracer = snapshot.tracer(plan)
        paths = (
            tracer.by_routes(name, address, (), snapshot.route_to) for name in "ABC" for address in block
        )
        has_loop = any(path.ending.name == "LOOP" for path in paths)
        assert bool(loops_in(plan, snapshot)) == has_loop, routes
        outcomes.add(has_loop)
    assert outcomes == {True, False}


def test_a_physical_path_leads_through_no_client_and_no_halted_router(load):
    plan = load()
    direct = frozenset(plan.links["A-C"].ends)
    assert has_physical_path(plan, FailureState(down=direct), "A", "C")
    assert not has_physical_path(plan, FailureState(down=direct, silent=frozenset("B")), "A", "C")


def test_no_path_leads_to_an_address_on_a_broken_link(load):
    plan = load()
    first, second = (FailureState(down=frozenset(plan.links[name].ends)) for name in ("A-H", "C-H"))
    assert not has_physical_path(plan, first, "B", "H")
    assert has_physical_path(plan, first, "H", "B")
    assert has_physical_path(plan, second, "B", "H")


def bgp(peer, is_up=True):
    return DaemonState((Session("BGP", str(peer), is_up, "Established" if is_up else "Active"),))


def test_a_session_between_loopbacks_is_doomed_only_when_the_routes_no_longer_lead_there(load):
    plan = load()
    peer, cut = plan.nodes["C"].loopback, FailureState(down=frozenset(plan.links["A-C"].ends))
    own = plan.nodes["A"].loopback

    def mismatches(there, back):
        routes = {"A": {peer: there}, "B": {peer: "C", own: "A"}, "C": {own: back}}
        return list(SessionCheck(plan, cut, seen(plan, routes, A=bgp(peer), C=bgp(own))).mismatches("A"))

    assert not mismatches("B", "B")
    assert (
        mismatches("C", "B")
        == mismatches("B", "A")
        == ["A: BGP session with C at 10.255.0.3: expected down, found Established"]
    )


def test_a_peer_that_no_node_is_gets_named(load):
    plan = load()
    (line,) = SessionCheck(plan, FailureState(), seen(plan, A=bgp("10.9.9.9", False))).mismatches("A")
    assert line == "A: BGP session with 10.9.9.9: expected up, found Active; no node has that address"


def test_bfd_that_only_one_end_offers_is_no_mismatch(load):
    plan = load()
    offers = {
        name: DaemonState((Session("BFD", str(hop(plan, name, other).gateway), False, "Down"),))
        for name, other in ("AB", "BA")
    }
    assert not list(SessionCheck(plan, FailureState(), seen(plan, A=offers["A"])).mismatches("A"))
    assert list(SessionCheck(plan, FailureState(), seen(plan, **offers)).mismatches("A"))


@pytest.mark.parametrize(
    ("state", "silent", "complaint"),
    [
        ("Full", "", None),
        ("ExStart", "", "found state ExStart"),
        ("Init", "", "found none"),
        ("Full", "B", "can no longer be heard"),
        ("Init", "B", None),
    ],
)
def test_an_adjacency_is_up_exactly_when_its_peer_is_heard(load, state, silent, complaint):
    plan = load()

    def both(state):
        circuits = DaemonState(circuits=(Circuit("OSPF", "eth1", frozenset({Heard("x", state)}), ""),))
        return seen(plan, A=circuits, B=circuits)

    found = list(
        SessionCheck(plan, FailureState(silent=frozenset(silent)), both(state), both("Full")).mismatches("A")
    )
    assert [complaint in line for line in found] == ([True] if complaint else [])


def test_routes_that_differ_from_the_healthy_ones_are_told_apart(load):
    plan = load()
    healthy = Reference("", seen(plan, {"A": {"7.0.0.0/8": "B", "8.0.0.0/8": "B"}}))
    assert list(healthy.differences(seen(plan, {"A": {"8.0.0.0/8": "C", "9.0.0.0/8": ""}}))) == [
        "A: the route to 7.0.0.0/8 did not return: it was via 10.0.1.2 on eth1, and is absent",
        "A: the route to 8.0.0.0/8 did not return: it was via 10.0.1.2 on eth1, and is via 10.0.3.2 on eth2",
        "A: the route to 9.0.0.0/8 is left over: it was absent, and is a discard route",
    ]


def test_stated_reachability_is_every_pair_of_the_two_lists(load):
    plan = load(
        "must_reach: [{from: [A, B], to: [A, 9.9.9.9]}]\nmust_not_reach: [{from: H, to: A, port: 22}]"
    )
    assert [(str(each), each.must) for each in plan.reachability] == [
        ("A → 9.9.9.9", True),
        ("B → A", True),
        ("B → 9.9.9.9", True),
        ("H → A port 22", False),
    ]
    assert plan.reachability[0].target == IPv4Address("9.9.9.9")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("must_reach: [{from: A, to: h}]", 'net.yml:3: "h" is neither a node nor an address'),
        ("must_reach: [{from: 1.1.1.1, to: A}]", '"1.1.1.1" is not under nodes'),
        ("must_reach: [{from: A, to: A}]", 'both "from" and "to"'),
        (
            "must_reach: [{from: A, to: B}]\nmust_not_reach: [{from: A, to: B}]",
            "A → B is also under must_reach",
        ),
    ],
)
def test_reachability_that_makes_no_sense_is_refused(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_frrs_own_costs_are_read_from_the_right_interface():
    text = "interface eth1\n ip ospf cost 5\n!\ninterface eth10\nip ospf cost 6\nisis metric 7\nrouter ospf\n"
    assert frr.costs_in(text, "eth1") == ["ip ospf cost 5"]
    assert frr.costs_in(text, "eth10") == ["ip ospf cost 6", "isis metric 7"]


def test_a_forbidden_address_that_no_node_has_draws_a_warning(load):
    assert not load("must_not_reach: [{from: A, to: 10.0.2.2}]").warnings
    assert "cannot fail" in load("must_not_reach: [{from: A, to: 10.0.2.9}]").warnings[0]


@pytest.mark.parametrize(
    "way", [{"gateway": "169.254.0.1"}, {"via": {"family": "inet6", "host": "fe80::1"}}], ids=["frr", "bird"]
)
def test_an_unnumbered_next_hop_leads_to_the_other_end_of_the_cable(load, way):
    ((route,),) = usable_routes([{"dst": "9.0.0.0/8", "dev": "eth1", **way}]).values()
    assert Tracer(load()).neighbor("A", *route.hops, IPv4Address("9.9.9.9")).node == "B"
