import json
from collections import defaultdict
from ipaddress import IPv4Network

import pytest

from router_lab import project
from router_lab.analysis import Expected, FailureState
from router_lab.observe.checks import route_differences
from router_lab.observe.kernel import usable_routes
from router_lab.topology import load_plan

ANSWER_KEYS = project.ROOT.parent / "shared/data/answer-keys"
PLAN = load_plan(project.ROOT / project.DEFAULT_TOPOLOGY)


def gateways(expected, node, prefix):
    route = expected.routes(node).get(IPv4Network(prefix))
    return route and sorted(str(hop.gateway) for hop in route.hops)


def end(node, link):
    return next(each for each in PLAN.links[link].ends if each.node == node)


def test_equal_paths_give_both_next_hops():
    assert gateways(Expected(PLAN), "R1", "192.168.3.0/24") == ["10.1.0.2", "10.1.0.4"]


def test_a_router_shut_off_a_switch_reaches_it_the_long_way():
    expected = Expected(PLAN, FailureState(down=frozenset({end("R2", "west")})))
    assert gateways(expected, "R2", "10.1.0.0/24") == ["10.2.0.4"]
    assert gateways(expected, "R1", "192.168.2.0/24") == ["10.1.0.4"]
    assert expected.reaches("C1", "C2")


def test_shutting_one_end_of_a_cable_withdraws_the_cable_and_all_behind_it():
    expected = Expected(PLAN, FailureState(down=frozenset({end("R3", "far")})))
    assert [gateways(expected, "R1", prefix) for prefix in ("10.3.0.0/24", "192.168.3.0/24")] == [None, None]
    assert not expected.reaches("C1", "C3")


def test_frames_lost_one_way_end_the_adjacency_but_keep_the_subnet():
    expected = Expected(PLAN, FailureState(blocked=frozenset({(end("R3", "far"), end("R5", "far"))})))
    assert expected.adjacencies("R3") == []
    assert gateways(expected, "R1", "10.3.0.0/24") == ["10.1.0.2", "10.1.0.4"]


@pytest.mark.parametrize(("kind", "winner"), [(1, "10.0.1.1"), (2, "10.0.2.2")])
def test_only_a_type_1_external_adds_the_way_to_its_source(plan_of, kind, winner):
    plan = plan_of(f"""
        agent: {{ospf: {{external_type: {kind}}}}}
        nodes:
          near: {{agent: {{default_originate: true, ospf: {{external_metric: 20}}}}}}
          R:
          far: {{agent: {{default_originate: true, ospf: {{external_metric: 19}}}}}}
        links: [[near, R], {{nodes: [R, far], cost: 10}}]
    """)
    assert gateways(Expected(plan), "R", "0.0.0.0/0") == [winner]


def test_a_primary_without_carrier_does_not_count_and_an_extra_route_does():
    rows = [
        {"dst": "192.168.1.0/24", "dev": "eth1", "protocol": "kernel"},
        {"dst": "default", "dev": "eth2", "gateway": "10.0.0.1", "flags": ["dead", "linkdown"]},
        {"dst": "default", "dev": "eth1", "gateway": "192.168.1.1", "metric": 30},
        {"dst": "8.8.8.8", "type": "blackhole"},
    ]
    assert list(route_differences(Expected(PLAN), PLAN.nodes["C1"], usable_routes(rows))) == [
        "C1: route to 8.8.8.8/32: expected none, found discard (boot)"
    ]


@pytest.mark.skipif(not ANSWER_KEYS.is_dir(), reason="../shared/data/answer-keys is absent")
@pytest.mark.parametrize("name", ["topo1-1", "topo1-3", "topo2-1", "v3-topo1-1", "v3-topo2-1", "v3-topo3-1"])
def test_the_judge_agrees_with_holos_conformance_suite(plan_of, name):
    six = "6" * name.startswith("v3")
    routers = json.loads(
        (ANSWER_KEYS.with_name("answer-keys" + "-v3" * len(six)) / f"{name}.json").read_text()
    )["routers"]
    nodes, links, unaddressed = {}, defaultdict(lambda: {"nodes": {}}), set()
    for router, facts in routers.items():
        areas = [
            {
                "id": area,
                "stub": True,
                "summary": kind["summary"],
                "default_cost": kind.get("default_cost", 10),
            }
            for area, kind in facts["areas"].items()
            if kind["type"] == "stub"
        ]
        loopback, *ports = sorted(facts["interfaces"], key=lambda port: port["name"] != "lo")
        virtual = [
            {"area": v["transit_area"], "router_id": v["router_id"]} for v in facts.get("virtual_links", ())
        ]
        agent = {"ospf": {"areas": areas, "virtual_links": virtual}}
        agent["interfaces"] = [{"name": "lo", "area": loopback["area"]}]
        nodes[router] = {"loopback": facts["router_id"], "agent": agent}
        nodes[router] |= {"loopback6": loopback["addresses"][0].removesuffix("/128")} if six else {}
        for port in ports:
            link = links[name := port.get("link") or f"{router}-{port['name']}"]
            link.update(name=name, area=port["area"], network=port["network"])
            stated = [each for each in port["addresses"] if not each.startswith("fe80")]
            link["nodes"][router] = {"cost": port["cost"]} | {f"address{six}": each for each in stated[:1]}
            unaddressed |= set() if stated else {name}
    for name in unaddressed:  # a switch cannot be unnumbered, so it gets a subnet that the key lacks
        links[name]["unnumbered"] = len(links[name]["nodes"]) == 2
    topology = {"families": ["ipv4", "ipv6"][: 1 + len(six)], "nodes": nodes, "links": list(links.values())}
    plan = plan_of(json.dumps(topology)).views[-1]
    assigned = {plan.links[name].subnet for name in unaddressed}
    # The key has link-local addresses of its own.
    planned = {
        each.partition("/")[0]: end.next_hop
        for link in plan.links.values()
        for end in link.ends
        for port in routers[end.node]["interfaces"]
        if port.get("link") == link.name
        for each in port["addresses"]
    }
    for router, facts in routers.items():
        assert {
            str(prefix): (route.source, route.metric, {hop.gateway for hop in route.hops})
            for prefix, route in Expected(plan).protocol_routes(router).items()
            if prefix not in assigned
        } == {
            route["prefix"]: (route["type"], route["metric"], {planned[each] for each in route["next_hops"]})
            for route in facts["routes"]
        }, router
