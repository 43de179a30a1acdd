"""Static routes, VRRP and IS-IS in the plan and before the judge, against results worked out on paper."""

from ipaddress import IPv4Address, IPv4Network

import pytest

from router_lab.analysis import Expected, FailureState
from router_lab.analysis.vrrp import has_rival_masters, masters
from router_lab.errors import InputError
from router_lab.scenarios import is_predictable
from router_lab.scenarios.faults import states_of
from router_lab.scenarios.load import read_fault
from router_lab.topology import Daemon, load_plan
from tests.daemon_files import daemon_file

FAR = IPv4Network("10.255.0.2/32")
SPARE_WAY = """
    protocol: %s
    nodes:
      A: {routes: [{to: 10.255.0.2/32, via: 10.0.2.2, distance: %d}], agent: {redistribute: [%s]}}
      B:
      S: {protocol: none}
      D:
    links: [[A, B], [A, S], [A, D]]
"""
GATEWAYS = """
    nodes: {A: , B: , D: , C: {role: client}, far: }
    links:
      - {name: lan, nodes: [C, A, B, D], gateway: vrrp}
      - [A, far]
      - [B, far]
"""


def under(plan, *steps):
    failures = FailureState()
    for key, value in steps:
        failures |= read_fault(plan, key, value)[0].effect()
    return Expected(plan, failures)


def interfaces(expected, node, prefix):
    route = expected.routes(node).get(IPv4Network(prefix))
    return route and sorted(hop.interface for hop in route.hops)


def test_a_lab_without_a_protocol_runs_no_daemon_and_follows_its_static_routes(plan_of):
    plan = plan_of("""
        protocol: none
        nodes:
          A:
            routes:
              - {to: default, via: 10.0.1.2}
              - {to: default, via: 10.0.2.2}
              - {to: default, via: 10.0.3.2, distance: 9}
              - {to: default, distance: 200}
          B:
        links: [{name: one, nodes: [A, B]}, {name: two, nodes: [A, B]}, {name: three, nodes: [A, B]}]
    """)
    assert (plan.protocol, plan.warnings, plan.nodes["A"].daemon) == ("none", (), Daemon.NONE)
    cuts = [("cut", link) for link in plan.links]
    found = [interfaces(under(plan, *cuts[:count]), "A", "0.0.0.0/0") for count in range(4)]
    assert found == [["eth1", "eth2"], ["eth2"], ["eth3"], []]
    assert interfaces(under(plan, ("drop", "one")), "A", "0.0.0.0/0") == ["eth1", "eth2"]


def test_a_protocol_on_one_link_runs_only_there(plan_of):
    plan = plan_of("protocol: none\nnodes: [A, B, S]\nlinks: [{nodes: [A, B], protocol: rip}, [B, S]]")
    assert (plan.protocol, plan.warnings) == ("rip", ())
    assert [node.daemon for node in plan.routers] == [Daemon.AGENT, Daemon.AGENT, Daemon.NONE]
    assert set(map(str, Expected(plan).routes("A"))) == {"10.0.1.0/24", "10.255.0.2/32"}


@pytest.mark.parametrize(
    ("protocol", "learned"), [("ospf", 110), ("isis", 115), ("rip", 120), ("gossip", 130)]
)
def test_a_static_route_floats_from_one_above_the_protocols_distance(plan_of, protocol, learned):
    equal, higher = (plan_of(SPARE_WAY % (protocol, distance, "")) for distance in (learned, learned + 1))
    assert interfaces(Expected(equal), "A", FAR) == ["eth2"]
    assert interfaces(Expected(higher), "A", FAR) == ["eth1"]
    assert interfaces(under(higher, ("cut", "A-B")), "A", FAR) == ["eth2"]


@pytest.mark.parametrize(
    ("distance", "daemon", "metric"),
    [(1, "frr", 0), (50, "frr", 50 << 24), (50, "agent", 1), (50, "bird", 1), (200, "agent", 200 << 24)],
)
def test_the_kernel_metric_suits_the_daemon_of_a_comparison(plan_of, distance, daemon, metric):
    plan = load_plan(plan_of(SPARE_WAY % ("ospf", distance, "")).source, Daemon(daemon))
    assert plan.as_json()["nodes"]["A"]["routes"][0]["metric"] == metric
    assert plan.nodes["S"].daemon is Daemon.NONE


def test_a_floating_route_is_redistributed_only_while_it_is_in_use(plan_of):
    plan = plan_of(SPARE_WAY % ("ospf", 200, "static"))
    assert Expected(plan).routes("D")[FAR].source == "intra-area"
    assert under(plan, ("cut", "A-B")).routes("D")[FAR].source == "external-2"
    assert FAR not in under(plan, ("cut", "A-B"), ("cut", "A-S")).routes("D")


def test_clients_go_through_the_virtual_address_of_the_first_router(plan_of):
    described = plan_of(GATEWAYS).as_json()
    vrrp = described["links"][0]["vrrp"]
    assert (vrrp["address"], vrrp["master"]) == ("10.0.1.254/24", "A")
    assert vrrp["priorities"] == {"A": 100, "B": 99, "D": 98}
    assert [route["via"] for route in described["nodes"]["C"]["routes"]] == ["10.0.1.254"]


def test_stated_priorities_and_addresses_come_first(plan_of):
    link = plan_of("""
        nodes: [A, B, D]
        links:
          - nodes: {A: , B: {vrrp_priority: 100}, D: {vrrp_priority: 0}}
            gateway: vrrp
            virtual_address: 10.0.1.1
    """).links["A-B-D"]
    assert [(end.node, priority) for end, priority in link.vrrp.priorities] == [("B", 100), ("A", 99)]
    assert [str(end.address.ip) for end in link.ends] == ["10.0.1.2", "10.0.1.3", "10.0.1.4"]


def test_gateway_none_leaves_the_default_route_to_another_link(plan_of):
    plan = plan_of("nodes: {A: , C: {role: client}}\nlinks: [{nodes: [A, C], gateway: none}, [A, C]]")
    assert [route.interface for route in plan.nodes["C"].routes] == ["eth2"]


@pytest.mark.parametrize(
    ("step", "holders", "path"),
    [
        (("stop", "B"), "A", ["C", "A", "far"]),
        (("power_off", "A"), "B", ["C", "B", "far"]),
        (("shut", {"node": "A", "link": "lan"}), "B", ["C", "B", "far"]),
        (("drop", {"node": "A", "link": "lan"}), "AB", ["C", "B", "far"]),
        (("partition", ["C", "D"]), "AD", ["C", "D"]),
    ],
)
def test_each_part_of_a_link_has_its_master(plan_of, step, holders, path):
    plan = plan_of(GATEWAYS)
    expected = under(plan, step)
    assert "".join(sorted(end.node for end in masters(plan, expected.failures))) == holders
    assert not has_rival_masters(plan, expected.failures)
    traced = expected.tracer.by_routes("C", plan.nodes["far"].address, {"far"}, expected.route_to)
    assert traced.nodes == path


def test_a_client_that_hears_two_masters_has_no_predictable_gateway(plan_of):
    plan = plan_of(GATEWAYS)
    assert has_rival_masters(plan, under(plan, ("drop", {"link": "lan", "from": "A", "to": "B"})).failures)


def test_a_pair_that_must_not_reach_is_not_expected_to(plan_of):
    expected = Expected(plan_of("nodes: [A, B]\nlinks: [[A, B]]\nmust_not_reach: [{from: A, to: B}]"))
    assert (expected.reaches("A", "B"), expected.reaches("B", "A")) == (False, True)


def test_isis_runs_on_frr_and_adds_up_the_costs(plan_of):
    plan = plan_of("""
        protocol: isis
        nodes: {A: , B: , C: {agent: {default_originate: true}}}
        links: [{nodes: [A, B], cost: 10}, {nodes: [B, C], cost: 20, mtu: 1400}, {nodes: [A, C], cost: 30}]
    """)
    assert {node.daemon for node in plan.routers} == {Daemon.FRR}
    route = Expected(plan).route_to("A", IPv4Address("192.0.2.1"))
    assert (route.source, route.metric, len(route.hops)) == ("isis", 31, 2)
    assert interfaces(under(plan, ("cost", {"link": "A-C", "cost": 31})), "A", "0.0.0.0/0") == ["eth1"]
    lines = daemon_file(plan, "A").splitlines()
    assert {" net 49.0001.0102.5500.0001.00", " lsp-mtu 1397", " isis metric 30"} <= set(lines)


def test_isis_frames_are_dropped_at_a_sender_that_nobody_is_to_hear(plan_of):
    plan = plan_of("protocol: isis\nnodes: [A, B, C, D]\nlinks: [{name: lan, nodes: [A, B, C, D]}]")
    alone, halves = (read_fault(plan, "partition", names)[0] for names in (["A"], ["A", "B"]))
    states = states_of(plan, [alone]).items()
    assert [state.node for state, rules in states for rule in rules if rule.on_isis_leaving] == ["A"]
    assert (is_predictable(plan, [alone]), is_predictable(plan, [halves])) == (True, False)


def routes(*listed):
    return f"nodes: {{A: {{routes: [{', '.join(listed)}]}}, B: }}\nlinks: [[A, B]]"


def link(keys, nodes="[A, B]"):
    return f"nodes: {{A: , B: , C: {{role: client}}}}\nlinks: [{{nodes: {nodes}, {keys}}}, [B, C]]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "protocol: isis\ndaemon: bird\n" + link("cost: 1"),
            "runs bird, which does not speak isis. Use frr.",
        ),
        ("protocol: isis\ndaemon: agent\n" + link("cost: 1"), "runs agent, which does not speak isis"),
        ("protocol: isis\n" + link("network: point-to-multipoint"), "IS-IS has no point-to-multipoint"),
        ("protocol: isis\n" + link("cost: 1", "{A: {priority: 128}, B: }"), "no priority over 127"),
        (
            "protocol: none\nnodes: {A: {extra_config: '# a b'}}\nlinks: []",
            "needs a protocol. Use frr or bird",
        ),
        (routes("{to: default, via: 10.0.1.2}", "{to: default, via: 10.0.1.2}"), "to 0.0.0.0/0 already"),
        (routes("{to: default, via: 10.0.1.2}", "{to: default}"), "cannot both discard and forward"),
        (routes(*(f"{{to: default, distance: {n}}}" for n in range(1, 18))), "has 16 routes"),
        (routes("{to: default, distance: 255}"), "254"),
        (SPARE_WAY % ("rip", 200, "static"), "the floating route would never give way"),
        (
            "agent: {redistribute: [static]}\nlinks: [[A, B]]\n"
            "nodes: {A: &floats {routes: [{to: 8.0.0.0/8, distance: 200}]}, B: *floats}",
            "chance would decide which gives way",
        ),
        (link("gateway: vrrp, subnet: 10.0.0.0/30"), "has no address left for VRRP"),
        (link("gateway: vrrp, virtual_address: 10.9.0.1"), "is outside the link's subnet"),
        (link("gateway: vrrp, virtual_address: 10.0.1.7", "{A: 10.0.1.7, B: }"), 'also the address of "A"'),
        (link("gateway: vrrp", "[C]"), "can be its VRRP master"),
        (link("gateway: vrrp", "{A: {vrrp_priority: 5}, B: {vrrp_priority: 5}}"), "has the priority 5 too"),
        (link("gateway: vrrp, vrrp_interval_ms: 15"), "multiple of 10"),
        (
            routes("{to: default, via: 10.0.1.254}").replace("[A, B]", "{nodes: [A, B], gateway: vrrp}"),
            "itself",
        ),
        (
            "hosts: [h1, h2]\nnodes: {A: {host: h1}, B: {host: h2}}\nlinks: [{nodes: [A, B], mtu: 1451}]",
            "1450",
        ),
        (link("cost: 1", "{A: {interface: all}, B: }"), '"all" is not the name of a network card'),
    ],
)
def test_a_design_that_cannot_work_is_refused(plan_of, text, message):
    with pytest.raises(InputError) as refusal:
        plan_of(text)
    assert message in str(refusal.value)
