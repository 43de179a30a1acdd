"""The judge's own calculation of backups, and the checks that hold a router against it."""

import json
from ipaddress import ip_address, ip_network

import pytest

from router_lab.analysis import Expected, FailureState, Hop
from router_lab.analysis.paths import Repair
from router_lab.analysis.protection import Backup, Protection
from router_lab.analysis.routes import ROUTED, Tunnel, forced_hop_id
from router_lab.observe import kernel
from router_lab.observe.checks import backups
from router_lab.observe.kernel import KernelRoute
from router_lab.observe.repairs import RepairLog

TO_B = ip_network("10.255.0.2/32")


@pytest.fixture
def ring(plan_of):
    """A to F. A's route to B has no loop-free alternate, and D is the one router that a tunnel can end at."""

    def ring(nodes=(), de_cost=1, **keys):
        links = [{"nodes": list(pair), "cost": de_cost if pair == "DE" else 1} for pair in pairs]
        topology = {"nodes": {name: {} for name in "ABCDEF"} | dict(nodes), "links": links}
        return Expected(plan_of(json.dumps({"agent": {"protection": {"tunnels": True}}} | topology | keys)))

    pairs = ["AB", "BC", "CD", "DE", "EF", "FA"]
    return ring


def tunnel(expected, end, forced_hop=None, source="A"):
    nodes = expected.plan.nodes
    number = forced_hop_id(nodes[forced_hop].router_id) if forced_hop else ROUTED
    return Hop("repair0", None, Tunnel(nodes[source].address, nodes[end].address, number))


def way(expected, name, neighbor):
    return next(each.hop for each in expected.adjacencies(name) if each.remote.node == neighbor)


def kernel_of_a(expected, **behind):
    """A's right routes, with these backups for the routers' loopbacks."""
    spare = {ip_network(expected.plan.nodes[name].address): hop for name, hop in behind.items()}
    return {
        prefix: [KernelRoute(prefix, 20, "ospf", route.hops)]
        + ([KernelRoute(prefix, 30, "ospf", frozenset({spare[prefix]}))] if prefix in spare else [])
        for prefix, route in expected.routes("A").items()
        if route.source != "connected"
    }


def test_on_a_ring_every_learned_route_is_protected_and_most_need_a_tunnel(ring):
    expected = ring()
    kinds = {
        name: expected.protection.backup("A", ip_network(expected.plan.nodes[name].address)) for name in "BCD"
    }
    assert kinds == {"B": Backup.TUNNEL, "C": Backup.TUNNEL, "D": Backup.EQUAL_COST}
    for name in "ABCDEF":
        learned = [prefix for prefix, route in expected.routes(name).items() if route.source != "connected"]
        assert all(expected.protection.backup(name, prefix) for prefix in learned)


@pytest.mark.parametrize(
    ("nodes", "de_cost", "repairs"),
    [
        ({}, 10, [Repair("E", "D")]),
        ({"D": {"daemon": "frr"}}, 1, [Repair("E", "D")]),  # a forced hop may lead to FRR
        ({"D": {"daemon": "frr"}, "E": {"daemon": "bird"}}, 1, []),
        ({"E": {"agent": {"protection": {"tunnels": False}}}}, 10, []),
        ({"A": {"agent": {"protection": {"tunnels": False}}}}, 1, []),
        ({}, 65535, []),
    ],
)
def test_a_tunnel_needs_a_router_that_ends_it(ring, nodes, de_cost, repairs):
    assert ring(nodes, de_cost).protection.choices("A", TO_B) == repairs


@pytest.mark.parametrize(
    ("cost", "routes", "repairs"),
    [
        (1, [], [Repair("X", "A")]),
        (10, [], [Repair("A", "V")]),
        (10, [{"to": "0.0.0.0/0"}], []),
    ],
)
def test_without_summaries_a_tunnel_may_have_to_follow_the_default_route(plan_of, cost, routes, repairs):
    inside = [
        {"nodes": list(pair), "area": 1, "cost": cost if pair == "AV" else 1}
        for pair in ("AV", "VW", "WX", "XA")
    ]
    topology = {
        "agent": {
            "protection": {"tunnels": True},
            "ospf": {"areas": [{"id": 1, "stub": True, "summary": False}]},
        },
        "nodes": {name: {} for name in "AVWXB"} | {"W": {"routes": routes}},
        "links": [["A", "B"], *inside],
    }
    assert Expected(plan_of(json.dumps(topology))).protection.choices("W", TO_B) == repairs


def test_none_is_needed_through_a_router_whose_kernel_lacks_tunnels(ring):
    assert Protection(ring(de_cost=10), without_tunnels=["E"]).backup("A", TO_B) is None


def test_a_ring_that_is_already_cut_protects_nothing(ring):
    plan = ring().plan
    cut = Expected(plan, FailureState(down=frozenset(plan.links["D-E"].ends)))
    assert cut.protection.needed("A") == {}


def test_a_bgp_route_needs_the_tunnel_of_its_next_hop(ring):
    expected = ring(
        {name: {"as": 65001} for name in "ACDEF"} | {"B": {"as": 65001, "announce": ["9.0.0.0/8"]}}
    )
    assert expected.protection.backup("A", ip_network("9.0.0.0/8")) is Backup.TUNNEL


def test_a_backup_may_do_without_the_cable_but_not_without_the_switch(plan_of):
    links = "[[S, D, N], {nodes: [S, N], cost: 2}]"
    plan = plan_of(f"{{agent: {{protection: {{tunnels: true}}}}, nodes: [S, D, N], links: {links}}}")
    protection = Expected(plan).protection
    assert protection.backup("S", TO_B) is Backup.NEIGHBOR
    assert protection.backup("S", TO_B, of_switch=True) is None


def test_a_missing_tunnel_is_a_mismatch(ring):
    expected = ring(de_cost=10)

    def about_b(table):
        found = backups.missing_backups(expected, expected.plan.nodes["A"], table)
        return [line for line in found if str(TO_B) in line]

    assert about_b(kernel_of_a(expected, B=tunnel(expected, "E", "D"))) == []
    assert about_b(kernel_of_a(expected)) == [
        "A: backup for 10.255.0.2/32: expected a tunnel, such as to E, then D, found none"
    ]


@pytest.mark.parametrize(
    ("end", "forced_hop", "source", "flaw"),
    [
        ("D", None, "A", None),
        ("E", "D", "A", None),
        ("E", None, "A", "a tunnel to E, but E sends the packets back"),
        ("E", "C", "A", "a tunnel to E, then C, but E sends the packets back"),  # C is not E's neighbour
        ("B", None, "A", "a tunnel to B, but its packets get no further than A without the link"),
        ("C", None, "A", "a tunnel to C, but no router ends tunnels at 10.255.0.3"),
        ("D", None, "F", "a tunnel to D, but no router accepts tunnels from 10.255.0.6"),
    ],
)
def test_a_tunnel_must_deliver_without_the_link(ring, end, forced_hop, source, flaw):
    expected = ring({"C": {"daemon": "frr"}})
    table = kernel_of_a(expected, B=tunnel(expected, end, forced_hop, source))
    found = list(backups.invalid_backups(expected, expected.plan.nodes["A"], table))
    assert found == [f"A: backup for {TO_B}: expected a tunnel that delivers, found {flaw}"] * bool(flaw)


def test_a_tunnel_does_not_run_inside_another(ring):
    expected = ring()
    table = kernel_of_a(expected, B=tunnel(expected, "C"), C=tunnel(expected, "D"))
    (found,) = backups.invalid_backups(expected, expected.plan.nodes["A"], table)
    assert found.endswith("a tunnel to C, but its packets get no further than A without the link")


def test_an_end_must_have_the_forced_hop_to_each_neighbour(ring):
    expected = ring()
    b, f = (forced_hop_id(expected.plan.nodes[name].router_id) for name in "BF")
    right = {b: way(expected, "A", "B"), f: way(expected, "A", "F")}

    def mismatches(found):
        return list(backups.wrong_forced_hops(expected, expected.plan.nodes["A"], found))

    assert mismatches(right) == []
    assert mismatches({b: right[b]}) == [f"A: forced hop to F: expected {right[f]}, found none"]
    assert mismatches(right | {f: right[b]}) == [f"A: forced hop to F: expected {right[f]}, found {right[b]}"]


def test_routerctl_must_show_the_kernels_ways_and_share(ring):
    expected = ring()
    table = kernel_of_a(expected, B=tunnel(expected, "D"))

    def mismatches(end="10.255.0.4", protected=2):
        rows = [
            {"destination": str(p), "source": "intra-area", "next_hops": [*routes[0].hops], "backup": None}
            for p, routes in table.items()
        ]
        next(row for row in rows if row["destination"] == str(TO_B))["backup"] = {
            "tunnel": {"router_id": end, "forced_hop": None}
        }
        share = {"families": {"ipv4": {"routes": 9, "protected": protected}}}
        reply = {"data": rows, "protection": share}
        return list(backups.misreported_backups(expected, expected.plan.nodes["A"], table, reply))

    assert mismatches() == []
    assert mismatches(end="10.255.0.5") == [
        f"A: routerctl's backup for {TO_B}: expected a tunnel to D, found a tunnel to E"
    ]
    assert mismatches(protected=9) == [
        "A: routerctl's share of protected routes: expected 2 of 9, found 9 of 9"
    ]


def test_the_tracer_follows_a_tunnel_back_through_the_source(ring):
    expected = ring(de_cost=10)
    address, repair = expected.plan.nodes["B"].address, tunnel(expected, "E", "D")

    def route_to(name, to):
        is_repaired = (name, to) == ("A", address)
        return KernelRoute(TO_B, 20, "ospf", {repair}) if is_repaired else expected.route_to(name, to)

    path = expected.tracer.by_routes("F", address, {"B"}, route_to)
    assert (path.arrives, "".join(path.nodes)) == (True, "FAFEDCB")
    assert path.repairs == (("A", Repair("E", "D")),)
    repair = tunnel(expected, "E")
    assert "".join(expected.tracer.by_routes("F", address, {"B"}, route_to).nodes) == "FAFEF"


@pytest.mark.parametrize(
    "encap",
    [
        '"encap":"ip","id":7,"src":"10.255.0.1","dst":"10.255.0.4","ttl":0,"tos":0',  # iproute2 6.1
        '"encap":{"encap_type":"ip","id":7,"src":"10.255.0.1","dst":"10.255.0.4","ttl":0,"tos":0}',
    ],
)
def test_a_route_through_a_tunnel_is_read_as_either_iproute2_prints_it(encap):
    rows = kernel.parsed(f'[{{"dst":"10.255.0.2",{encap},"dev":"repair0","metric":30,"flags":[]}}]')
    hop = Hop("repair0", None, Tunnel(ip_address("10.255.0.1"), ip_address("10.255.0.4"), 7))
    assert kernel.usable_routes(rows) == {TO_B: [KernelRoute(TO_B, 30, "boot", frozenset({hop}))]}


def test_a_repair_lasts_from_its_first_route_to_its_last():
    log, to_d = RepairLog(), Repair("D")
    (use,) = log.note(1, "A", "one", to_d)
    assert (
        log.note(2, "A", "two", to_d) == log.note(3, "A", "one", None) == log.note(3, "B", "two", None) == []
    )
    ended, begun = log.note(4, "A", "two", Repair("E", "D"))
    assert ended is use
    assert (use.start, use.stop, use.prefixes, begun.stop) == (1, 4, {"one", "two"}, None)
    log.keep_only(["B"], 5)
    assert begun.stop == 5


def test_equal_paths_across_one_switch_do_not_count_as_protected(plan_of):
    expected = Expected(plan_of("{nodes: [A, B, C, D], links: [[A, B, C], [B, D], [C, D]]}"))
    table = kernel_of_a(expected)
    assert any(len(routes[0].hops) == 2 for routes in table.values())
    rows = [
        {"destination": str(p), "source": "intra-area", "next_hops": [*routes[0].hops], "backup": None}
        for p, routes in table.items()
    ]
    reply = {"data": rows, "protection": {"families": {"ipv4": {"routes": len(rows), "protected": 0}}}}
    assert list(backups.misreported_backups(expected, expected.plan.nodes["A"], table, reply)) == []
