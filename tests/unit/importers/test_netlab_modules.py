"""netlab's groups and modules. The addresses and routes here are the ones that netlab 26.10 gives."""

import pytest

from tests.unit.importers.results import addresses, differences, members, routes


def test_a_group_takes_wildcards_and_regular_expressions(netlab):
    result = netlab("""
        module: [ospf]
        groups:
          edge: {members: ['~e[0-9]+'], ospf.area: 1, mtu: 1400}
          hosts: {members: ['h*'], device: linux}
        nodes: [r1, e22, h1]
        links: [{r1: , e22: , ospf.area: 1, mtu: 1400}, {e22: , h1: {mtu: 1400}}, r1]
    """)
    e22 = result.plan.nodes["e22"]
    assert [client.name for client in result.plan.clients] == ["h1"]
    assert (e22.settings_of("eth2").area, e22.cost_of("eth1"), result.plan.links["e22-h1"].mtu) == (
        1,
        10,
        1400,
    )
    assert result.verdict == "kept"


def test_access_links_join_into_their_vlan_with_the_switches_that_route(netlab):
    result = netlab("""
        module: [ospf, vlan]
        vlans: {red: {ospf.cost: 30}, blue: {mode: bridge, links: [s1-g, s1-r]}}
        nodes: {s1: , s2: {vlans.red.ipv4: 77}, r: {module: [ospf]}, h: {device: linux}, g: {device: linux}}
        links: [[r, h], {s1: {vlan.access: red}, h: }, {s1: , s2: , vlan.access: red}]
    """)
    assert members(result) == [["r", "h"], ["s1", "h", "s2"], ["g", "r"]]
    assert addresses(result, "r") + addresses(result, "s2") == [
        "172.16.2.3/24",
        "172.16.1.3/24",
        "172.16.0.77/24",
    ]
    assert (result.plan.nodes["s2"].cost_of("eth1"), result.verdict) == (30, "kept")


def test_static_routes_name_nodes_pools_and_lists(netlab):
    result = netlab("""
        module: [routing]
        routing.static.out: [{ipv4: 0.0.0.0/0, nexthop.node: x}]
        nodes:
          c: {routing.static: [{include: out, nexthop.node: p}, {pool: lan, nexthop.discard: true}]}
          p:
            module: [routing, ospf]
            ospf.import: [static]
            routing.static: [{node: c, nexthop.ipv4: 10.1.0.1}]
          x: {module: [ospf]}
        links: [c-p, c-p, p-x]
    """)
    connected = {"10.0.0.1/32": [], "10.1.0.0/30": [], "10.1.0.4/30": []}
    stated = {"0.0.0.0/0": ["10.1.0.2", "10.1.0.6"], "172.16.0.0/16": []}
    assert connected | routes(result, "c") == connected | stated
    assert (routes(result, "x")["10.0.0.1/32"], result.verdict) == (["10.1.0.9"], "kept")


def test_a_host_has_routes_only_to_the_pools(netlab):
    result = netlab("""
        nodes: {r: , h: {device: linux}}
        links: [r-h, {r: , prefix: 192.168.5.0/24}]
    """)
    through_r = {prefix for prefix, gateways in routes(result, "h").items() if gateways == ["172.16.0.1"]}
    assert through_r == {"10.0.0.0/24", "10.1.0.0/16", "10.2.0.0/24", "172.16.0.0/16"}


def test_isis_has_its_metrics(netlab):
    result = netlab("""
        module: [isis]
        nodes: [a, b, c]
        links: [a-b, b-c, {a: , c: , isis.metric: 21}]
    """)
    assert (result.plan.protocol, routes(result, "a")["10.0.0.3/32"]) == ("isis", ["10.1.0.2"])


def test_no_igp_runs_between_autonomous_systems(netlab):
    result = netlab("""
        module: [ospf, bgp]
        bgp.as_list: {65000: {members: [a, b]}, 65001: {members: [c]}}
        nodes: [a, b, c]
        links: [a-b, b-c]
    """)
    assert [result.plan.nodes["b"].protocol_on(port) for port in ("eth1", "eth2")] == ["ospf", "none"]
    assert differences(result) == ""


def test_a_vrrp_gateway_keeps_its_id_from_the_nodes_and_the_highest_address_is_master(netlab):
    result = netlab("""
        module: [gateway]
        gateway: {protocol: vrrp, id: 1}
        nodes: {a: , b: , h: {device: linux}}
        links: [{a: , b: , h: , gateway: true, tc.delay: 20ms}]
    """)
    (link,) = result.plan.links.values()
    assert (addresses(result, "a"), routes(result, "h")["0.0.0.0/0"]) == (["172.16.0.2/24"], ["172.16.0.1"])
    assert (link.vrrp.members[0].node, link.delay_ms, result.verdict) == ("b", 20, "kept")


def test_pools_go_by_a_link_s_nodes_and_a_bridge_is_served_first(netlab):
    result = netlab("""
        addressing.lan.start: 5
        nodes: {a: , b: , s: {role: bridge}}
        links: [a, {a: , b: , type: lan}, a-s, b-s]
    """)
    assert addresses(result, "a") == ["172.16.1.1/24", "10.1.0.1/30", "172.16.0.1/24"]


@pytest.mark.parametrize(
    ("node", "link", "named"),
    [
        ("device: eos", "", "the vendor image of device eos"),
        ("module: [vrf]", "", "VRFs"),
        ("module: [ospf, mpls]", "", "MPLS"),
        ("module: [vlan]", "vlan.trunk: [red]", "VLAN trunks"),
        ("loopback.ipv6: '2001:db8::1'", "", "IPv6"),
        ("config: [extra.j2]", "", "config"),
        ("module: [ospf], ospf.import.connected.policy: some", "", "ospf.import"),
        ("", "tc.loss: 5", "tc.loss"),
        ("", "prefix: {ipv4: true, ipv6: '2001:db8::/64'}", "unnumbered"),
    ],
)
def test_what_a_lab_lacks_is_named(netlab, node, link, named):
    result = netlab(f"""
        vlans.red:
        nodes: {{a: {{{node}}}, b: }}
        links: [{{a: , b: , {link}}}]
    """)
    assert named in differences(result)
