"""The judge where OSPF's rules are subtle, and where correct daemons differ."""

from ipaddress import IPv4Network

import pytest

from router_lab.analysis import Expected, FailureState
from router_lab.observe.checks.backups import missing_backups
from router_lab.observe.kernel import usable_routes

DEFAULT = "0.0.0.0/0"


def way(expected, node, prefix):
    route = expected.routes(node).get(IPv4Network(prefix))
    return route and (route.metric, *sorted(hop.interface for hop in route.hops))


def without(plan, link):
    return Expected(plan, FailureState(down=frozenset(plan.links[link].ends)))


def test_the_way_out_stays_within_an_area_though_the_backbone_is_shorter(plan_of):
    plan = plan_of("""
        nodes: {R1: , R2: {agent: {default_originate: true}}}
        links: [{nodes: [R1, R2], cost: 1}, {nodes: [R1, R2], cost: 2, area: 1}]
    """)
    assert way(Expected(plan), "R1", DEFAULT) == (20, "eth2")


@pytest.mark.parametrize(("areas", "found"), [((0, 1), (22, "eth2")), ((1, 2), (21, "eth1"))])
def test_so_does_the_choice_between_two_boundary_routers(plan_of, areas, found):
    plan = plan_of(f"""
        agent: {{ospf: {{external_type: 1}}}}
        nodes: {{R: , near: &gateway {{agent: {{default_originate: true}}}}, far: *gateway}}
        links: [{{nodes: [R, near], area: {areas[0]}}}, {{nodes: [R, far], cost: 2, area: {areas[1]}}}, [R]]
    """)
    assert way(Expected(plan), "R", DEFAULT) == found


def test_equal_ways_out_through_two_areas_are_both_used(plan_of):
    plan = plan_of("""
        nodes: {R: , A: {agent: {default_originate: true}}, B: {agent: {default_originate: true}}}
        links: [{nodes: [R, A], area: 1}, {nodes: [R, B], area: 2}, [R]]
    """)
    assert way(Expected(plan), "R", DEFAULT) == (20, "eth1", "eth2")


def test_routers_of_priority_0_alone_are_neighbours_with_no_route_between_them(plan_of):
    plan = plan_of("{nodes: [DR, A, B], links: [{nodes: {DR: , A: {priority: 0}, B: {priority: 0}}}]}")
    assert Expected(plan).reaches("A", "B")
    expected = Expected(plan, FailureState(off=frozenset({"DR"})))
    assert [each.remote.node for each in expected.adjacencies("A")] == ["B"]
    assert way(expected, "A", "10.255.0.3/32") is None


@pytest.mark.parametrize(
    ("daemon", "at_leaf", "at_border"),
    [("agent", (15, "eth2"), (16, "eth2")), ("frr", (11, "eth1"), None), ("bird", (11, "eth1"), None)],
)
def test_only_the_agent_gives_way_when_it_loses_the_backbone(plan_of, daemon, at_leaf, at_border):
    plan = plan_of(f"""
        agent: {{ospf: {{areas: [{{id: 1, stub: true}}]}}}}
        nodes: {{core: , B1: {{daemon: {daemon}}}, B2: , leaf: }}
        links:
          - [core, B1]
          - [core, B2]
          - {{nodes: [leaf, B1], area: 1}}
          - {{nodes: [leaf, B2], area: 1, cost: 5}}
    """)
    expected = without(plan, "core-B1")
    assert (way(expected, "leaf", DEFAULT), way(expected, "B1", DEFAULT)) == (at_leaf, at_border)


@pytest.mark.parametrize(
    ("daemon", "with_both", "with_one"), [("agent", True, True), ("frr", False, True), ("bird", False, False)]
)
def test_whether_a_router_of_two_areas_outside_the_backbone_reaches_it(plan_of, daemon, with_both, with_one):
    plan = plan_of(f"""
        nodes: {{core: , B: , M: {{daemon: {daemon}}}}}
        links: [[core, B], {{nodes: [B, M], area: 1}}, {{name: second, nodes: [B, M], area: 2}}]
    """)
    assert Expected(plan).reaches("M", "core") == with_both
    assert without(plan, "second").reaches("M", "core") == with_one


@pytest.mark.parametrize(("daemon", "metric"), [("agent", 21), ("frr", 25)])
def test_frr_leads_an_external_route_to_its_next_hop(plan_of, daemon, metric):
    plan = plan_of(f"""
        agent: {{redistribute: [static], ospf: {{external_type: 1}}}}
        nodes: {{R: , edge: {{daemon: {daemon}, routes: [{{to: 203.0.113.0/24, via: 10.9.0.9}}]}}}}
        links: [[R, edge], {{nodes: [edge], subnet: 10.9.0.0/24, cost: 4}}]
    """)
    assert way(Expected(plan), "R", "203.0.113.0/24") == (metric, "eth1")


@pytest.mark.parametrize(
    ("links", "alternates"),
    [
        ("[S, D], [S, N], [N, D]", ["eth2"]),
        ("[S, D], [S, N], {nodes: [N, D], cost: 2}", []),  # N's way back through S is as short
        ("[S, D], {nodes: [S, N], cost: 65535}, [N, D]", []),
        ("[S, D], [S, D], [S, N], [N, D]", []),  # the equal next hops back each other up
        ("[S, D, N], {nodes: [S, N], cost: 2}", []),  # N would use the same switch
    ],
)
def test_loop_free_alternates(plan_of, links, alternates):
    plan = plan_of(f"{{agent: {{protection: {{tunnels: false}}}}, nodes: [S, D, N], links: [{links}]}}")
    choices = Expected(plan).protection.choices("S", IPv4Network("10.255.0.2/32"))
    assert [hop.interface for hop in choices] == alternates


def test_a_backup_that_is_missing_or_on_the_primarys_link_is_a_mismatch(plan_of):
    plan = plan_of("{nodes: [S, D], links: [[S, D], {nodes: [S, D], cost: 5}]}")

    def mismatches(*backups):
        rows = [("eth1", "10.0.1.2", 20), *backups]
        table = usable_routes({"dst": "10.255.0.2", "dev": d, "gateway": g, "metric": m} for d, g, m in rows)
        return list(missing_backups(Expected(plan), plan.nodes["S"], table))

    assert mismatches(("eth2", "10.0.2.2", 30)) == []
    assert mismatches() == ["S: backup for 10.255.0.2/32: expected 10.0.2.2 on eth2, found none"]
    assert len(mismatches(("eth1", "10.0.1.3", 30))) == 1
