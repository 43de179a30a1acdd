"""What follows from `families`, and from unnumbered links."""

import re
from ipaddress import ip_address, ip_network

import pytest

from router_lab.errors import InputError
from router_lab.topology import Family

BOTH, SIX = "families: [ipv4, ipv6]", "families: [ipv6]"


def lab(top=BOTH, a="", b="", link="", end=""):
    return f"""{top}
nodes: {{A: {{{a}}}, B: {{{b}}}, C: {{role: client}}}}
links: [{{nodes: {{A: {{{end}}}, B: }}, {link}}}, [B, C]]
"""


def test_ipv6_is_assigned_beside_ipv4_which_stays_as_it_was(plan_of):
    alone, both = (plan_of(lab(top)).as_json() for top in ("", "families: [IPv6, ipv4]"))
    assert (both["families"], alone["families"]) == (["ipv4", "ipv6"], ["ipv4"])
    assert [link["subnet"] for link in both["links"]] == [link["subnet"] for link in alone["links"]]
    assert [link["subnet6"] for link in both["links"]] == ["2001:db8:0:1::/64", "2001:db8:0:2::/64"]
    b = both["nodes"]["B"]
    assert (b["loopback"], b["loopback6"]) == ("10.255.0.2", "2001:db8:ffff::2")
    assert (b["interfaces"][0]["address6"], b["interfaces"][0]["link_local"]) == (
        "2001:db8:0:1::2/64",
        "fe80::1:2",
    )
    assert [route["via"] for route in both["nodes"]["C"]["routes"]] == ["10.0.2.1", "2001:db8:0:2::1"]
    assert alone["nodes"]["B"]["interfaces"][0]["address6"] is alone["nodes"]["B"]["loopback6"] is None


def test_with_ipv6_alone_a_router_keeps_its_id_and_has_no_ipv4_address(plan_of):
    plan = plan_of(lab(SIX, a="loopback: 1.1.1.1"))
    a = plan.as_json()["nodes"]["A"]
    assert (a["router_id"], a["loopback"], a["interfaces"][0]["address"]) == ("1.1.1.1", None, None)
    assert (plan.views, plan.nodes["A"].address, plan.warnings) == (
        (plan,),
        ip_address("2001:db8:ffff::1"),
        (),
    )


def test_an_end_is_the_same_in_both_views(plan_of):
    four, six = plan_of(lab()).views
    assert four.links["A-B"].ends == six.links["A-B"].ends
    assert [str(view.links["A-B"].ends[0].next_hop) for view in (four, six)] == ["10.0.1.1", "fe80::1:1"]


@pytest.mark.parametrize(
    "spelling",
    [
        "2001:1::102:304",
        "2001:1:0:0:0:0:102:304/64",
        "2001:0001::0102:0304",
        "'2001:1::1.2.3.4'",
        "2001:1:0:0:0:0:102:304",
    ],
)
def test_every_spelling_of_an_address_means_the_same(plan_of, spelling):
    ends = plan_of(lab(SIX, end=f"address6: {spelling}")).links["A-B"].ends
    assert [str(end.address) for end in ends] == ["2001:1::102:304/64", "2001:1::1/64"]


@pytest.mark.parametrize(
    ("spelling", "meant"),
    [
        ("2001:DB8:A::/48", "2001:db8:a::/48"),
        ("8/8", "8.0.0.0/8"),
        ("8.1/16", "8.1.0.0/16"),
        ("0/0", "0.0.0.0/0"),
    ],
)
def test_every_spelling_of_a_prefix_means_the_same(plan_of, spelling, meant):
    plan = plan_of(lab(a=f"routes: [{{to: {spelling}}}]"))
    assert [route.to for view in plan.views for route in view.nodes["A"].routes] == [ip_network(meant)]


def test_a_default_route_is_of_its_next_hops_family_or_of_every_family(plan_of):
    routes = "routes: [{to: default, via: 'fe80::1:2'}, {to: default, distance: 250}]"
    found = plan_of(lab(a=routes)).as_json()["nodes"]["A"]["routes"]
    assert [(each["to"], each["via"]) for each in found] == [
        ("0.0.0.0/0", None),
        ("::/0", "fe80::1:2"),
        ("::/0", None),
    ]


def test_bgp_has_a_session_in_each_family_and_one_for_both_on_an_unnumbered_link(plan_of):
    def peers(link):
        plan = plan_of(lab(a="as: 1", b="as: 2", link=link, end="med: 5"))
        assert plan.warnings == ()
        return [(str(each.address), each.interface, each.med) for each in plan.nodes["A"].bgp.neighbors]

    assert peers("") == [("10.0.1.2", None, 5), ("2001:db8:0:1::2", None, 5)]
    assert peers("unnumbered: true") == [("fe80::1:2", "eth1", 5)]


def test_an_unnumbered_end_borrows_its_loopback_and_uses_up_no_subnet(plan_of):
    plan = plan_of(lab(link="unnumbered: true"))
    assert [str(view.links["A-B"].ends[0].address) for view in plan.views] == [
        "10.255.0.1/32",
        "fe80::1:1/64",
    ]
    assert [link.subnet for link in plan.links.values()] == [None, ip_network("10.0.1.0/24")]


def test_rip_says_that_it_stays_ipv4(plan_of):
    plan = plan_of(lab(link="protocol: rip"))
    assert "rip carries only IPv4" in plan.warnings[0]
    assert plan.in_family(Family.IPV6).nodes["A"].protocol_on("eth1") == "none"


def test_a_node_must_be_reached_in_every_family_and_an_address_in_its_own(plan_of):
    plan = plan_of(lab(f"{BOTH}\nmust_reach: [{{from: A, to: [C, '2001:db8:0:2::2']}}]"))
    assert [[str(each.target) for each in view.reachability] for view in plan.views] == [
        ["C"],
        ["C", "2001:db8:0:2::2"],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lab("families: []"), "families is empty"),
        (lab("families: [ipv5]"), '"ipv4" or "ipv6"'),
        (lab("", link="subnet6: 2001:db8::/64"), 'this is IPv6, so "families" needs "ipv6"'),
        (lab("", a="loopback6: 2001:db8::1"), '"families" needs "ipv6"'),
        (lab("", a="routes: [{to: '::/0'}]"), '"families" needs "ipv6"'),
        (lab("must_reach: [{from: A, to: '2001:db8::1'}]"), '"families" needs "ipv6"'),
        (lab(SIX, end="address: 10.0.0.1"), 'this is IPv4, so "families" needs "ipv4"'),
        (lab(link="subnet: 2001:db8::/64"), 'is IPv6: add a "6" to this key'),
        (lab(end="address6: 10.0.0.1"), 'is IPv4: take the "6" off this key'),
        (lab(link="subnet6: 2001:db8::1/64"), "has host bits set"),
        (lab(link="subnet6: fe80::/64"), "which no interface can use"),
        (lab(end="address6: '2001:db8::/64'"), "is the anycast address"),
        (lab(end="address6: 2001:db8::1%eth0"), "is not an IPv6 address"),
        (lab(a="routes: [{to: 8.0.0.0/8, via: 2001:db8:0:1::2}]"), "are of different families"),
        (lab(link="mtu: 1279"), "IPv6 needs an MTU of at least 1280"),
        (lab(f"{SIX}\nprotocol: gossip"), "gossip carries only IPv4"),
        (lab(a="agent: {families: [ipv4]}"), 'set "families" at the top of the file'),
        (lab(link="unnumbered: true, subnet: 10.9.0.0/24"), "it states a subnet"),
        (lab(link="unnumbered: true, network: broadcast"), "must be point-to-point"),
        (lab(link="unnumbered: true, protocol: rip"), "rip needs a subnet"),
        (lab("", a="as: 1", b="as: 2", link="unnumbered: true"), "BGP then runs between link-local"),
        (
            "nodes: {A: , C: {role: client}}\nlinks: [{nodes: [A, C], unnumbered: true}]",
            "a link of two routers",
        ),
    ],
)
def test_what_cannot_work_is_refused(plan_of, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan_of(text)
