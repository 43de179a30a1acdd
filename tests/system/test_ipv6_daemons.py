"""IPv6 and the further kinds of area under FRR and BIRD. `up` holds each lab against its plan."""

import pytest

from router_lab.observe import kernel

pytestmark = pytest.mark.slow

# X and Y swap their daemons, so each is a designated router, a stub area's border and a translator.
AREAS = """
families: [ipv4, ipv6]
agent: {ospf: {areas: [{id: 1, nssa: true}, {id: 2, stub: true, ranges: [10.20.0.0/16, "2001:db8:20::/48"]}]}}
nodes:
  X: {as: 65001, daemon: %s}
  Y:
    as: 65001
    daemon: %s
    agent: {redistribute: [static]}
    routes: [{to: 192.0.2.0/24}, {to: "2001:db8:77::/48"}]
  N: {agent: {redistribute: [static]}, routes: [{to: 172.16.0.0/16}, {to: "2001:db8:66::/48"}]}
  S:
  ISP: {as: 64500, announce: [203.0.113.0/24, "2001:db8:200::/48"]}
links:
  - {nodes: [X, Y], unnumbered: true}
  - {nodes: [X, Y], network: broadcast, cost: 5}
  - {nodes: [Y, N], area: 1}
  - {nodes: [X, S], area: 2, subnet: 10.20.1.0/24, subnet6: "2001:db8:20:1::/64"}
  - {nodes: [X, ISP], unnumbered: true, relationship: {customer: X}}
  - {nodes: [Y, ISP], relationship: {customer: Y}}
"""
VIRTUAL = """
agent: {security: {mode: plain, key: secret}}
nodes:
  F: {daemon: frr, agent: {ospf: {virtual_links: [{area: 1, router_id: 10.255.0.2}]}}}
  B: {daemon: bird, agent: {ospf: {virtual_links: [{area: 1, router_id: 10.255.0.1}]}}}
  A:
  Z:
links: [[A, F], {nodes: [F, B], area: 1, network: broadcast}, {nodes: [B, Z], area: 2}]
"""
ONLY_IPV6 = """
families: [ipv6]
nodes:
  B: {as: 65001, daemon: bird, agent: {default_originate: true, default_originate_always: false}}
  A:
  ISP: {as: 64500, agent: {bgp: {neighbors: [{default_originate: true}]}}}
links: [[B, A], {name: uplink, nodes: [B, ISP]}]
"""
ISIS = """
families: [ipv4, ipv6]
protocol: isis
daemon: frr
nodes:
  A: {as: 65001, agent: {redistribute: [bgp]}}
  P:
  ISP: {as: 64500, daemon: bird, announce: [203.0.113.0/24, "2001:db8:200::/48"]}
links: [[A, P], {nodes: [A, ISP], unnumbered: true}]
"""


@pytest.fixture(scope="module")
def built(build_lab):
    return build_lab("ipv6-daemons", VIRTUAL)


def up(lab, topology):
    lab.path.write_text(topology)
    lab.up()


def test_a_virtual_link_joins_frr_and_bird_under_a_plain_password(built):
    up(built, VIRTUAL)
    assert "10.255.0.3/32" in map(str, kernel.routes(built.host("Z")))


@pytest.mark.parametrize("daemons", [("frr", "bird"), ("bird", "frr")])
def test_each_daemon_has_each_part_in_both_families(built, daemons):
    up(built, AREAS % daemons)
    assert "2001:db8:20::/48" in built.run("N", "ip -6 route")
    built.run("X", "ping -c1 -I 10.255.0.1 10.255.0.5")


@pytest.mark.parametrize("daemon", ["bird", "frr"])
def test_the_default_route_is_offered_only_while_the_provider_sends_one(built, daemon):
    up(built, ONLY_IPV6.replace("bird", daemon))
    assert built.run("A", "ip -6 route show default")
    with built.fault(cut="uplink"):
        assert not built.run("A", "ip -6 route show default")


def test_isis_carries_both_families(built):
    up(built, ISIS)
    assert "2001:db8:200::/48" in built.run("P", "ip -6 route")
