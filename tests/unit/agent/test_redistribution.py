"""Several protocols on one router, and routes that pass between them."""

from dataclasses import replace
from random import Random

import pytest

from router_agent.config import ConfigError, parse_settings
from router_agent.config.effects import config_warnings
from router_agent.config.schema import plain_data, stated_keys
from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import Converged, Stopped
from router_agent.core.router import Phase
from router_agent.core.settings import Redistribute, RipSettings, RoutingProtocol
from router_agent.protocols.explain import explain
from router_agent.simulation import Simulation
from router_agent.simulation.forwarding import Fate
from router_agent.simulation.simulation import LAB_SETTINGS

OSPF, RIP, GOSSIP = RoutingProtocol.OSPF, RoutingProtocol.RIP, RoutingProtocol.GOSSIP
FROM_OSPF, FROM_RIP = 0xC001, 0xC002
OUTSIDE = "172.16.0.0/16"
SETTINGS = replace(LAB_SETTINGS, rip=RipSettings(update_interval=5, timeout=30, garbage_interval=20))


def two_domains(*borders, other=RIP, redistribute=True, **options):
    """West runs OSPF and east the other protocol. Each border router has a cable to both."""
    network = Simulation(settings=SETTINGS, **options)
    network.add_router("west")
    network.add_router("east", protocol=other)
    for name in borders:
        network.add_router(name, redistribute=(OSPF, other) if redistribute else ())
        network.connect("west", name)
        network.connect(name, "east", protocol=other)
    return network


def route(network, name, target):
    return network[name].routes.get(Prefix.host(Address(network[target].config.router_id)))


def test_without_redistribution_only_the_border_router_knows_both_sides():
    network = two_domains("B1", redistribute=False).converged()
    assert [route(network, "B1", far).source for far in ("west", "east")] == ["intra-area", "rip"]
    assert route(network, "west", "east") is route(network, "east", "west") is None
    assert [n.state for n in network["B1"].router.neighbors()] == ["Full", "Up"]


def test_each_protocol_speaks_only_on_its_own_interfaces():
    network = two_domains("B1")
    packets = network.capture()
    network.converged()
    spoken = {(each.datagram.source, each.datagram.protocol) for each in packets}
    assert spoken == {
        (Address.parse(f"10.0.{subnet}.{host}"), protocol)
        for subnet, protocol in ((1, OSPF), (2, RIP))
        for host in (1, 2)
    }


def test_routes_are_redistributed_each_way_with_a_tag():
    network = two_domains("B1").converged()
    there, back = route(network, "west", "east"), route(network, "east", "west")
    assert (there.source, there.tag, back.source, back.tag) == ("external-2", FROM_RIP, "rip", FROM_OSPF)
    assert network.path("west", "east") == ["west", "B1", "east"] == network.path("east", "west")[::-1]
    assert network["west"].route("10.0.2.0/24")
    assert network["east"].route("10.0.1.0/24")


def test_a_reload_ends_redistribution_in_one_direction():
    network = two_domains("B1").converged()
    network.reconfigure("B1", redistribute=(RIP,))
    network.converged()
    assert network.reaches("west", "east")
    assert route(network, "east", "west") is None


def test_static_routes_and_the_default_go_into_every_protocol_but_a_learned_default_into_none():
    network = two_domains("B1")
    network.redistribute("west", ["0.0.0.0/0"])
    assert network.converged()["B1"].route("0.0.0.0/0")
    assert not network["east"].route("0.0.0.0/0")
    network.redistribute("B1", ["0.0.0.0/0", OUTSIDE])
    network.converged()
    assert network["east"].route("0.0.0.0/0")
    assert network["west"].route(OUTSIDE).tag == network["east"].route(OUTSIDE).tag == 0


def test_the_subnets_of_another_protocol_s_interfaces_count_as_connected():
    network = two_domains("B1")
    network.reconfigure("B1", redistribute=(Redistribute.CONNECTED,))
    assert network.converged()["west"].route("10.0.2.0/24")
    assert route(network, "west", "east") is None


@pytest.mark.parametrize(("other", "seed"), [(RIP, 0), (RIP, 1), (RIP, 2), (GOSSIP, 0)])
def test_two_border_routers_feed_no_route_back(other, seed):
    network = two_domains("B1", "B2", other=other, seed=seed).converged()
    for name in ("B1", "B2"):
        # OSPF has the lower distance, but its route to east is only the other border router's copy.
        assert network.path(name, "east") == [name, "east"]
        offered = {protocol: each.offers.tags for protocol, each in network[name].router.instances.items()}
        assert route(network, name, "east").prefix not in offered[other]
        assert route(network, name, "west").prefix not in offered[OSPF]


@pytest.mark.parametrize("other", [RIP, GOSSIP])
@pytest.mark.parametrize("origin", ["west", "east"])
def test_a_withdrawn_prefix_does_not_live_on_between_two_border_routers(other, origin):
    network = two_domains("B1", "B2", other=other)
    network.redistribute(origin, [OUTSIDE])
    assert all(node.route(OUTSIDE) for name, node in network.converged().nodes.items() if name != origin)
    network.redistribute(origin, [])
    network.run(10)
    assert not any(node.route(OUTSIDE) for node in network.nodes.values())


def test_a_border_router_that_loses_its_own_way_goes_by_the_other():
    network = two_domains("B1", "B2").converged()
    network.cut("B2", "east")
    assert network.run_until(lambda: network.path("B2", "east") == ["B2", "west", "B1", "east"]) < 2
    network.restore()
    assert network.converged().path("B2", "east") == ["B2", "east"]


def test_rip_takes_over_when_ospf_loses_the_route_and_gives_it_back():
    network = Simulation(settings=SETTINGS, detection_time=0.3)
    network.connect("A", "B")
    network.connect("A", "B", protocol=RIP)
    network.redistribute("B", [OUTSIDE])
    prefix, forwarding = Prefix.parse(OUTSIDE), network.converged()["A"].kernel.forwarding
    assert forwarding[prefix].protocol == OSPF
    reasons = explain(network["A"].router, prefix.network).reasons
    assert "The route from rip is not used: its distance is 120, and that of ospf is 110." in reasons
    seen = set()
    network.on_routes.append(lambda: seen.add(prefix in forwarding))
    network.silence("A", "B")
    assert network.run_until(lambda: forwarding[prefix].protocol == RIP) < 1
    network.restore()
    network.converged()
    assert (forwarding[prefix].protocol, seen) == (OSPF, {True})


def test_a_reload_moves_an_interface_from_one_protocol_to_the_other():
    network = Simulation(settings=replace(SETTINGS, redistribute=(Redistribute.CONNECTED,)))
    network.connect("A", "B", protocol=RIP)
    moved = network.connect("A", "B")
    network.converged()
    for protocol, states in ((RIP, ["Up", "Up"]), (OSPF, ["Full", "Up"])):
        for port in moved.ports:
            network.reconfigure_port(port, protocol=protocol)
        assert [n.state for n in network.converged()["A"].router.neighbors()] == states


def test_the_router_has_converged_and_has_stopped_only_when_every_protocol_has():
    network = two_domains("B1").run(0)
    router, said = network["B1"].router, []
    outputs = router.outputs

    def noting():
        taken = outputs()
        for each in taken:
            if isinstance(each, Converged | Stopped):
                said.append(
                    (
                        type(each),
                        [i.has_converged for i in router.instances.values()],
                        router.rib.routes != {},
                    )
                )
        return taken

    router.outputs = noting
    network.converged().stop("B1")
    network.run(30)
    assert said == [(Converged, [True, True], True), (Stopped, [True, True], False)]
    assert router.phase is Phase.STOPPED
    assert route(network, "west", "east") is None
    network.start("B1")
    assert network.converged().reaches("west", "east")
    assert network.reaches("east", "west")


@pytest.mark.parametrize("seed", range(4))
def test_after_any_cuts_traffic_never_loops_and_after_the_repair_all_arrives(seed):
    random, network = Random(seed), two_domains("B1", "B2", "B3", seed=seed)
    network.connect("B1", "B2", protocol=RIP)
    network.connect("B2", "B3")
    pairs = [(one, other) for one in network.nodes for other in network.nodes if one != other]
    network.converged()
    for segment in random.sample(network.segments, 4):
        network.shut(segment.ports[0])
        network.converged()
        assert Fate.LOOPED not in {way.fate for pair in pairs for way in network.journeys(*pair)}
    network.restore()
    network.converged()
    assert all(network.reaches(*pair) for pair in pairs)


MIXED = {"interfaces": [{"name": "eth1"}, {"name": "eth2", "protocol": "rip"}]}


@pytest.mark.parametrize(
    ("data", "warnings"),
    [
        (MIXED | {"redistribute": ["rip", "ospf"], "rip": {"timeout": 99}, "ospf": {"external_type": 1}}, []),
        (
            MIXED | {"redistribute": ["ospf"], "ospf": {"external_type": 1}},
            ["ospf.external_type: has no effect"],
        ),
        (
            MIXED | {"redistribute": ["gossip"]},
            ['redistribute: "gossip" has no effect: no interface runs it'],
        ),
        (
            {"interfaces": [{"name": "eth1"}], "redistribute": ["ospf"]},
            ['redistribute: "ospf" has no effect: no interface runs another protocol'],
        ),
        (
            {"interfaces": [{"name": "eth1", "cost": 5}, {"name": "eth2", "protocol": "rip", "cost": 5}]},
            ["interfaces[1].cost: has no effect: RIP counts hops"],
        ),
    ],
)
def test_a_key_is_judged_under_the_protocols_that_could_use_it(data, warnings):
    found = list(map(str, config_warnings(parse_settings(data), stated_keys(data))))
    assert [text[: len(start)] for text, start in zip(found, warnings, strict=True)] == warnings


def test_gossip_on_one_interface_rules_out_a_digest():
    with pytest.raises(ConfigError, match="gossip has no room"):
        parse_settings(
            {"interfaces": [{"name": "eth1", "protocol": "gossip"}], "security": {"mode": "md5", "key": "x"}}
        )


def rules(*entries):
    config = parse_settings({"redistribute": list(entries)})
    assert parse_settings(plain_data(config, defaults=False)) == config
    return config.redistribute


@pytest.mark.parametrize("other", [RIP, GOSSIP])
def test_a_table_chooses_the_routes_and_their_metric_and_a_reload_changes_both(other):
    network = two_domains("B1", other=other).converged()
    usual = route(network, "east", "west").metric
    only_loopbacks = {"source": other, "prefix": "0.0.0.0/0 ge 32", "metric": 70}
    network.reconfigure("B1", redistribute=rules({"source": "ospf", "metric": 5}, only_loopbacks))
    network.converged()
    assert (route(network, "west", "east").metric, route(network, "east", "west").metric) == (70, usual + 4)
    assert (network["west"].route("10.0.2.0/24"), route(network, "west", "east").tag > 0xC000) == (None, True)
    network.reconfigure("B1", redistribute=rules(other))
    assert network.converged()["west"].route("10.0.2.0/24").metric == 20


def test_a_table_tags_static_routes_and_two_such_routers_do_not_route_to_each_other():
    network = two_domains("B1", "B2")
    for name in ("B1", "B2"):
        network.redistribute(name, [OUTSIDE])
        network.reconfigure(name, redistribute=rules({"source": "static", "tag": 7}))
    network.converged()
    assert [network[name].route(OUTSIDE).tag for name in ("west", "east")] == [7, 7]
    assert network["B1"].route(OUTSIDE) is None


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{"metric": 5}], 'redistribute[0]: needs the key "source"'),
        ([{"source": "rip", "tag": 7}], 'is only for "connected" and "static"'),
        ([{"source": "static", "tag": 0xC001}], "from 1 to 49151"),
        (["static", {"source": "static"}], "both as a word and as a table"),
    ],
)
def test_a_bad_table_is_refused(entries, message):
    with pytest.raises(ConfigError) as raised:
        rules(*entries)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("protocol", "keys", "warning"),
    [("gossip", {"tag": 7}, "only OSPF and RIP carry it"), ("rip", {"metric": 16}, "counts as 15")],
)
def test_what_a_protocol_cannot_carry_of_a_table_is_warned_of(protocol, keys, warning):
    data = {
        "protocol": protocol,
        "redistribute": {"source": "static", **keys},
        "interfaces": {"name": "eth1"},
    }
    (found,) = config_warnings(parse_settings(data), stated_keys(data))
    assert warning in found.message


@pytest.mark.parametrize(
    "tags", [(0, FROM_RIP | FROM_OSPF), (FROM_OSPF, FROM_RIP), (FROM_RIP | FROM_OSPF, 7)]
)
@pytest.mark.parametrize("other", [RIP, GOSSIP])
def test_a_route_has_left_every_protocol_that_one_of_its_equal_paths_has(tags, other):
    network = two_domains("B1", "B2", other=other, redistribute=False).converged()
    for name, tag in zip(("B1", "B2"), tags, strict=True):
        for instance in network[name].router.instances.values():
            instance.engine.redistribute({Prefix.parse(OUTSIDE): tag}, network.now)
        network.serve_node(network[name])
    for shared in (network.converged()[name].route(OUTSIDE) for name in ("west", "east")):
        assert (len(shared.next_hops), shared.tag) == (2, FROM_RIP | FROM_OSPF)


def test_the_highest_metric_is_not_taken_for_a_withdrawal_in_gossip():
    network = two_domains("B1", other=GOSSIP)
    network.redistribute("B1", [OUTSIDE])
    network.reconfigure("B1", redistribute=rules({"source": "static", "metric": 65535}))
    assert network.converged()["east"].route(OUTSIDE).metric >= 65534
