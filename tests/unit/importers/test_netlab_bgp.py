"""netlab's module bgp. The sessions and prefixes here are the ones that netlab 26.10 gives."""

import pytest

from router_lab.errors import InputError
from tests.unit.importers.results import differences, neighbor, routes


def sessions(result):
    return sorted(
        session.name
        for session in result.plan.bgp_sessions
        if result.plan.nodes[session.local.node].bgp_neighbor(session).enabled
    )


def announced(result, node):
    bgp = result.plan.nodes[node].bgp
    return sorted(map(str, bgp.networks + bgp.announce))


@pytest.mark.parametrize(
    "said",
    [
        "bgp.as_list: {1: {members: ['r*', c, d], rr: ['r?']}, 2: {members: [x]}}",
        "bgp: {as: 1, rr_list: [r1, r2]}\n        groups.far: {members: [x], bgp.as: 2}",
        "defaults.bgp.as: 1\n        groups.core: {members: [r1, r2], bgp.rr: true}\n"
        "        groups.far: {members: [x], bgp.as: 2}",
    ],
)
def test_reflectors_share_a_cluster_and_have_the_others_as_clients(netlab, said):
    result = netlab(f"""
        module: [ospf, bgp]
        {said}
        nodes: [r1, r2, c, d, x]
        links: [r1-r2, r1-c, r2-d, d-x]
    """)
    assert sessions(result) == ["d-x", "r1-c", "r1-d", "r1-r2", "r2-c", "r2-d"]
    assert [node.bgp.cluster_id for node in result.plan.routers] == [0x0A000001] * 2 + [None] * 3
    assert (result.plan.nodes["x"].protocol, result.verdict) == ("none", "kept")


@pytest.mark.parametrize(
    ("keys", "passes_on"), [("device: frr", False), ("bgp.rr: true", True), ("device: none", True)]
)
def test_frr_keeps_the_loopback_of_an_ibgp_peer_from_other_ases(netlab, keys, passes_on):
    result = netlab(f"""
        module: [ospf, bgp]
        nodes: {{a.bgp.as: 1, b: {{bgp.as: 1, {keys}}}, x.bgp.as: 2}}
        links: [a-b, b-x]
    """)
    assert ("10.0.0.1/32" in routes(result, "x"), routes(result, "a")["10.0.0.3/32"]) == (
        passes_on,
        ["10.1.0.2"],
    )


def test_loopbacks_stubs_and_what_is_stated_are_announced(netlab):
    result = netlab("""
        module: [bgp]
        prefix.far: 192.0.2.0/24
        nodes:
          a: {bgp.as: 1, bgp.originate: [far, 198.51.100.0/24]}
          b: {bgp.as: 2, bgp.advertise_loopback: false}
          h: {device: linux}
        links: [a-b, a-h, {a: , b: {bgp.advertise: true}, bgp: {advertise: false}}, {b: {bgp: false}, h: }]
    """)
    assert announced(result, "a") == ["10.0.0.1/32", "172.16.0.0/24", "192.0.2.0/24", "198.51.100.0/24"]
    assert announced(result, "b") == ["10.1.0.4/30", "172.16.1.0/24"]


def test_a_session_that_netlab_does_not_make_is_switched_off(netlab):
    result = netlab("""
        module: [ospf, bgp]
        bgp.as: 1
        nodes: {a: {bgp.sessions.ipv4: [ebgp]}, b: , x: {bgp.as: 2}}
        links: [a-b, a-x, {b: , x: , bgp: false}]
    """)
    assert (sessions(result), len(result.plan.bgp_sessions), result.verdict) == (["a-x"], 3, "kept")


def test_the_plugins_attributes_reach_the_neighbours(netlab):
    result = netlab("""
        plugin: [bgp.session, bgp.policy]
        module: [bgp]
        bgp.timers: {keepalive: 3, hold: 12}
        nodes:
          a: {bgp.as: 1, bgp.aggregate: [{ipv4: 10.0.0.0/16, summary_only: true}]}
          x: {bgp.as: 2, bgp.default_originate: true}
        links:
        - {a: {bgp.locpref: 200, bgp.passive: true}, x: , bgp.password: hunter2}
        - {a: {bgp.med: 7, bgp.prepend.count: 2}, x: }
    """)
    bgp = result.plan.nodes["a"].bgp
    keys = [(each.local_pref, each.passive, each.password, each.med, each.prepend) for each in bgp.neighbors]
    assert keys == [(200, True, b"hunter2", None, 0), (None, False, None, 7, 2)]
    assert (bgp.hold_time, bgp.multipath, bgp.aggregates[0].summary_only) == (12, 16, True)
    assert (neighbor(result, "x", "a").default_originate, result.verdict) == (True, "kept")


def test_a_router_keeps_two_igps_and_what_they_import(netlab):
    result = netlab("""
        nodes:
          a: {module: [ospf]}
          b: {module: [ospf, ripv2], ospf.import: [connected, ripv2], ripv2.import: [connected, ospf]}
          c: {module: [ripv2]}
        links: [{a: , b: {ripv2: false}}, {b: {ospf: false}, c: }]
    """)
    border = result.plan.nodes["b"]
    assert (border.protocols, set(border.routing.redistribute)) == (
        ["ospf", "rip"],
        {"connected", "ospf", "rip"},
    )
    assert result.verdict == "kept"


@pytest.mark.parametrize(
    ("links", "named"),
    [
        ("[{a: {bgp.weight: 5}, b: }]", "left out: bgp.weight (a)"),
        ("[{a: {bgp.prepend.path: 7 8}, b: }]", "left out: bgp.prepend (a)"),
        ("[a-b, b-c, c-d, d-a]", "equal paths through different ASes do not share the traffic (a, b, c, d)"),
    ],
)
def test_what_a_lab_cannot_say_is_a_difference(netlab, links, named):
    result = netlab(f"""
        module: [bgp]
        nodes: {{a.bgp.as: 1, b.bgp.as: 2, c.bgp.as: 3, d.bgp.as: 4}}
        links: {links}
    """)
    assert named in differences(result)


@pytest.mark.parametrize(
    ("node", "message"),
    [("{}", 'has the module bgp, but no "bgp.as"'), ("{bgp.as: 0}", 'must be an AS number, not "0"')],
)
def test_a_router_needs_its_as(imported, node, message):
    with pytest.raises(InputError, match=message):
        imported("n.yml", f"module: [bgp]\nnodes: {{a: {node}}}")
