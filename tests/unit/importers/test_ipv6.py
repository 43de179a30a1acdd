"""Sources with IPv6 or unnumbered links, and OSPF's kinds of area."""

import re

import pytest

from router_lab.topology.families import Family
from tests.unit.importers.dual_stack_labs import AREAS, FILTERS, LABS, kathara_files, ospf
from tests.unit.importers.frr_labs import bgp
from tests.unit.importers.results import addresses, differences, ways

IPV4, IPV6 = Family


@pytest.fixture
def lab(imported):
    def lab(links, configurations, versions=(4, 6), as_is=False):
        files = kathara_files(links, configurations, versions)
        return imported("lab.conf", files.pop("lab.conf"), files, as_is)

    return lab


def addresses6(result, node):
    own = result.plan.in_family(IPV6).nodes[node]
    return [str(own.loopback), *(str(interface.address) for interface in own.interfaces)]


def test_ranges_nssas_a_conditional_default_and_a_password_are_kept_in_both_families(lab):
    result = lab(*LABS["areas"])
    assert differences(result) == ""
    assert ways(result, "a", IPV6) == {
        "2001:db8:1::/64": [],
        "2001:db8:4::/64": [],
        "::/0": ["2001:db8:4::9"],
        "2001:db8:2::/47": ["b"],
        "2001:db8:5::/64": ["b"],
        "fd00:16::/32": ["b"],
    }
    assert ways(result, "d", IPV4) == {"10.5.0.0/24": [], "172.16.0.0/16": [], "0.0.0.0/0": ["b"]}
    assert ways(result, "a", IPV4)["10.4.0.0/15"] == ["b"]
    assert ways(result, "c", IPV6)["::/0"] == ["b"]
    assert not result.plan.nodes["a"].routing.default_originate_always
    assert result.text.count("security: {mode: plain, key: letmein}") == 4


@pytest.mark.parametrize(
    ("node", "old", "new", "named"),
    [
        ("c", "ipv6 ospf6 area 1\n", "ipv6 ospf6 area 1\nipv6 ospf6 cost 7\n", "the same cost"),
        ("c", "ipv6 ospf6 area 1\n", "", "the same protocol"),
        ("a", "1\ndefault-information originate\n", "1\n", "the same offer of a default route"),
        ("b", "nssa no-summary", "nssa", "gives an NSSA a default route"),
        ("b", "area 2 range 10.4.0.0/15", "area 1 range 10.0.0.0/14", "without summaries gets no range"),
        ("d", "letmein", "other", "timers or keys differ"),
    ],
)
def test_what_a_lab_cannot_say_of_ospf_is_a_difference(lab, node, old, new, named):
    count = -1 if node == "b" else 1
    changed = AREAS | {node: AREAS[node].replace(old, new, count)}
    assert named in differences(lab(LABS["areas"][0], changed))


def test_a_virtual_link_names_the_router_ids_of_the_lab(lab):
    def router(host, areas, *lines):
        return re.sub("(?m)^.*ospf6.*$", "", ospf(host, areas, *lines).partition("router ospf6")[0])

    b, c = router(2, "01", "area 1 virtual-link 1.0.0.3"), router(3, "12", "area 1 virtual-link 1.0.0.2")
    result = lab("ab bc c", {"a": router(1, "0"), "b": b, "c": c}, versions=[4])
    assert (differences(result), ways(result, "a", IPV4)["10.3.0.0/24"]) == ("", ["b"])
    assert "area: 2" in result.text


def test_each_family_keeps_its_own_filters_over_an_unnumbered_session(lab):
    result = lab(*LABS["filters"])
    assert differences(result) == ""
    assert ways(result, "c", IPV4) == {"10.5.0.0/24": [], "10.3.0.0/24": ["b"]}
    assert ways(result, "c", IPV6) == {"2001:db8:5::/64": [], "2001:db8:4::/64": ["b"]}


def test_a_session_that_is_not_activated_for_ipv6_passes_no_ipv6_route(lab):
    result = lab(LABS["filters"][0], FILTERS | {"c": FILTERS["c"].replace("neighbor eth0 activate", "")})
    assert differences(result) == ""
    assert "10.5.0.0/24" in ways(result, "a", IPV4)
    assert "2001:db8:5::/64" not in ways(result, "a", IPV6)


def test_ipv4_routes_in_an_ipv6_session_are_a_difference(lab):
    b = FILTERS["b"].replace("no neighbor 2001:db8:1::1 activate", "")
    assert "IPv4 routes in a session between IPv6" in differences(lab(LABS["filters"][0], FILTERS | {"b": b}))


def test_unnumbered_bgp_brings_ipv6_into_a_lab_but_announces_none(lab):
    peer = "neighbor eth0 interface remote-as external"
    result = lab("AB a", {"a": bgp(1, peer, "network 10.2.0.0/24"), "b": bgp(2, peer)}, versions=[4])
    assert differences(result) == ""
    assert (ways(result, "b", IPV4), ways(result, "b", IPV6)) == ({"10.2.0.0/24": ["a"]}, {})


STATIC = {
    "a.startup": "ip a add fe80::a/64 dev eth0; ip -6 a add 2001:DB8:1:0::1/64 dev eth1\n"
    "ip a add fe80::1/64 dev eth1; ip -6 route add 2001:db8:2::/64 via fe80::b dev eth0",
    "b.startup": "ip a add fe80::b/64 dev eth0; ifconfig eth1 inet6 add 2001:db8:2::1/64\n"
    "route -A inet6 add default gw fe80::a dev eth0",
    "pc/etc/network/interfaces": "auto eth0\niface eth0 inet6 static\naddress 2001:db8:1::9\nnetmask 64\n"
    "gateway fe80::1",
}
STATIC_CONF = "a[0]=M\na[1]=A\nb[0]=M\nb[1]=B\npc[0]=A\n"


@pytest.mark.parametrize("as_is", [False, True])
def test_static_routes_over_link_local_addresses_lead_to_the_same_neighbours(imported, as_is):
    result = imported("lab.conf", STATIC_CONF, STATIC, as_is)
    assert (differences(result), result.plan.families) == ("", (IPV6,))
    routes = {node.name: node.routes[0] for node in result.plan.nodes.values()}
    assert routes["a"].via == result.plan.nodes["b"].interfaces[0].link_local
    assert (str(routes["pc"].to), str(routes["pc"].via)) == ("::/0", "2001:db8:1::1")


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ("pc[ipv6]=false", "turns that off (pc)"),
        ("a[sysctl]=net.ipv6.conf.all.forwarding=0", "forwards IPv6"),
    ],
)
def test_ipv6_that_is_turned_off_is_a_difference(imported, option, named):
    assert named in differences(imported("lab.conf", STATIC_CONF + option, STATIC))


def test_a_next_hop_may_be_made_of_a_mac_address(imported):
    files = {
        path: text.replace("gateway fe80::1", "gateway fe80::200:ff:fe00:a1") for path, text in STATIC.items()
    }
    assert "no neighbour" in differences(imported("lab.conf", STATIC_CONF, files))
    result = imported("lab.conf", STATIC_CONF.replace("a[1]=A", "a[1]=A/00:00:00:00:00:a1"), files)
    assert (differences(result), str(result.plan.nodes["pc"].routes[0].via)) == ("", "2001:db8:1::1")


def test_as_is_names_a_link_local_next_hop_that_the_lab_would_lack(pair):
    result = pair({"a/etc/frr/frr.conf": "ipv6 route fd00::/8 fe80::7 eth0"}, as_is=True)
    assert "link-local address that no node has (a)" in differences(result)


def test_a_default_route_is_originated_only_in_the_family_of_its_session(lab):
    a = bgp(1, "neighbor 10.1.0.2 default-originate", _1_2=2)
    result = lab("ab", {"a": a, "b": bgp(2, _1_1=1)})
    assert (differences(result), ways(result, "b", IPV4)["0.0.0.0/0"]) == ("", ["a"])
    assert "::/0" not in ways(result, "b", IPV6)


def test_as_is_states_ipv6_that_is_on_every_link(lab):
    result = lab(*LABS["areas"], as_is=True)
    assert (differences(result), addresses6(result, "d")) == ("", ["None", "2001:db8:5::4/64"])


def test_as_is_leaves_ipv6_on_only_some_links_to_commands(pair):
    result = pair(startup="ip a add 2001:db8::1/64 dev eth0; ip -6 r add default via 2001:db8::2", as_is=True)
    assert (differences(result), result.plan.families) == ("", (IPV4,))
    assert "ip address replace 2001:db8::1/64 dev eth0" in result.text
    assert "ip route replace ::/0 metric 1024 nexthop via 2001:db8::2" in result.text


def test_containerlab_has_addresses_on_its_links_and_does_not_forward_ipv6_unasked(imported):
    text = """
        topology:
          defaults: {kind: linux, image: frr}
          nodes: {a: {sysctls: {net.ipv6.conf.all.forwarding: 1}}, b: {}}
          links: [{endpoints: ["a:eth1", "b:eth1"], ipv6: ["2001:db8::1/64", "2001:db8::2/64"]}]
    """
    result = imported("n.clab.yml", text)
    assert addresses6(result, "b")[1:] == ["2001:db8::2/64"]
    assert [note.places for note in result.differences] == [("b",)]


POOLS = """
        module: [ospf]
        addressing:
          loopback: {ipv6: "2001:db8:f::/48", prefix6: 128}
          lan.ipv6: 2001:db8:1::/48
          p2p.ipv6: 2001:db8:2::/48
          core.unnumbered: true
        nodes: {b: , a: , h: {device: linux}}
        links: [a-b, {a: , b: , pool: core}, {a: , h: {ipv6: 77}}]
"""


def test_netlab_gives_both_families_from_its_pools(netlab):
    result = netlab(POOLS)
    assert differences(result) == ""
    assert addresses(result, "a") == ["10.1.0.1/30", "10.0.0.2/32", "172.16.0.2/24"]
    assert addresses6(result, "a") == [
        "2001:db8:f::2",
        "2001:db8:2::1/64",
        "fe80::2:1/64",
        "2001:db8:1::2/64",
    ]
    assert ways(result, "b", IPV6)["2001:db8:1::/64"] == ["a", "a"]
    assert [str(route.via) for route in result.plan.in_family(IPV6).nodes["h"].routes] == ["2001:db8:1::2"]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (", prefix6: 128", "", "a loopback address is a /128"),
        ("p2p.ipv6: 2001:db8:2::/48", "p2p.ipv6: true", "has no IPv6 address"),
        ("{b: ,", "{b: {ospf.af.ipv4: true},", "the same protocol"),
    ],
)
def test_where_netlab_treats_the_families_differently_that_is_named(netlab, old, new, named):
    assert named in differences(netlab(POOLS.replace(old, new)))
