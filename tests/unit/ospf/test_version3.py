"""What version 3 does differently. test_properties.py holds its routes against networkx."""

import subprocess
import sys
from dataclasses import replace

import pytest

from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import Datagram, NextHop
from router_agent.core.settings import BfdSettings, NeighborSettings, NetworkType
from router_agent.protocols.ospf.constants import INITIAL_SEQUENCE
from router_agent.protocols.ospf.lsa import OpaqueBody
from router_agent.protocols.ospf.packet import Update
from router_agent.protocols.ospf.v3 import packet
from router_agent.protocols.ospf.v3.lsa import OPTION_ROUTER, LsaType, encode_lsa
from router_agent.protocols.registry import views_of
from router_agent.simulation import Simulation
from tests.unit.ospf.stories import (
    BOTH,
    IPV6,
    counter,
    keys,
    lsas,
    offices,
    route,
    set_ospf,
    states,
    watch_for_loss,
)


def readdress(network, port, *addresses):
    network.change_link(port, addresses=tuple(map(InterfaceAddress.parse, addresses)))


def inject(network, sender, receiver, *raw_lsas):
    segment = network.segment(sender, receiver)
    source = segment[sender].link.addresses[-1].address
    blank = packet.encode_packet(Update(raw_lsas), network[sender].config.router_id, 0)
    data = packet.with_checksum(blank, source, packet.ALL_SPF_ROUTERS)
    network.deliver(segment[receiver], Datagram("", source, packet.ALL_SPF_ROUTERS, data).of("ospf6"))


def test_a_router_with_both_families_runs_both_versions_and_keeps_their_routes_apart():
    line = Simulation.line("R1", "R2", "R3", settings=BOTH)
    line.redistribute("R3", ["172.16.0.0/16", "2001:db8:e::/48", "fe80::/64", "ff00::/8"])
    routes = line.converged()["R1"].kernel.forwarding
    assert {
        str(prefix): (entry.protocol, str(entry.next_hops[0].gateway)) for prefix, entry in routes.items()
    } == {
        **dict.fromkeys(
            ["10.255.0.2/32", "10.255.0.3/32", "10.0.2.0/24", "172.16.0.0/16"], ("ospf", "10.0.1.2")
        ),
        **dict.fromkeys(
            ["2001:db8:ffff::2/128", "2001:db8:ffff::3/128", "2001:db8:2::/64", "2001:db8:e::/48"],
            ("ospf6", "fe80::2"),
        ),
    }


def test_links_need_only_link_local_addresses_and_these_may_repeat():
    ring = Simulation.ring("R1", "R2", "R3", settings=IPV6)
    for segment in ring.segments:
        for number, port in enumerate(segment.ports, start=1):
            readdress(ring, port, f"fe80::{number}/64")
    found = route(ring.converged(), "R1", "R2")
    assert (found.next_hops, found.backup) == (
        (NextHop("eth1", Address.parse("fe80::2")),),
        NextHop("eth2", Address.parse("fe80::1")),
    )
    assert {prefix.length for prefix in ring["R1"].routes} == {128}


def test_the_designated_router_advertises_the_prefixes_of_all_on_its_link():
    lan = Simulation.lan("R1", "R2", "R3", settings=IPV6)
    lan.connect("R3", "R4")
    assert offices(lan.converged()) == {"R1": "DROther", "R2": "Backup", "R3": "DR", "R4": "Point-to-point"}
    readdress(lan, lan.segments[0]["R1"], "2001:db8:aa::1/64", "fe80::1/64")
    assert lan.converged()["R4"].route("2001:db8:aa::/64").metric == 20
    of_network = [
        r for r in lsas(lan, "R4", LsaType.INTRA_AREA_PREFIX) if r.body.referenced_type == LsaType.NETWORK
    ]
    assert [str(entry.prefix) for row in of_network for entry in row.body.prefixes] == [
        "2001:db8:1::/64",
        "2001:db8:aa::/64",
    ]
    assert len(lsas(lan, "R4", LsaType.LINK)) == 2  # those of the switch stay there
    assert counter(lan, "R1", "neighbor_changes") == 12  # a global address is no concern of the adjacencies


def test_a_change_of_designated_router_loses_nothing():
    lan = Simulation.lan("R1", "R2", "R3", settings=IPV6).converged()
    losses = watch_for_loss(lan, [("R1", "R2"), ("R2", "R1")])
    lan.stop("R3")
    assert offices(lan.converged())["R2"] == "DR"
    assert losses == []


def test_an_interface_is_passive_until_its_link_local_address_is_usable():
    line = Simulation.line("R1", "R2", settings=IPV6)
    readdress(line, line.segments[0]["R1"], "2001:db8:1::1/64")
    assert offices(line.converged())["R1"] == "Passive"
    readdress(line, line.segments[0]["R1"], "2001:db8:1::1/64", "fe80::1/64")
    assert line.run_until(lambda: line.reaches("R2", "R1")) < 0.1


@pytest.mark.parametrize("kind", list(NetworkType))
def test_routes_follow_a_neighbour_to_a_new_link_local_address(kind):
    network = Simulation(settings=IPV6)
    cable = network.connect("R1", "R2", network=kind)
    readdress(network.converged(), cable["R2"], "2001:db8:1::2/64", "fe80::99/64")
    assert route(network.converged(), "R1", "R2").next_hops == (NextHop("eth1", Address.parse("fe80::99")),)
    assert states(network, "R1") == {"R2": "Full"}


def test_each_version_takes_the_listed_neighbours_of_its_own_family():
    network = Simulation(settings=BOTH)
    switch = network.connect("R1", "R2", "R3", network=NetworkType.POINT_TO_MULTIPOINT)
    listed = (NeighborSettings(Address.parse("10.0.1.2"), 3), NeighborSettings(Address.parse("fe80::3"), 4))
    network.reconfigure_port(switch["R1"], neighbors=listed)
    metrics = [
        network.converged()["R1"].route(p).metric
        for p in ("10.255.0.2/32", "10.255.0.3/32", "2001:db8:ffff::2/128", "2001:db8:ffff::3/128")
    ]
    assert metrics == [3, 13, 14, 4]


@pytest.mark.parametrize(
    ("kind", "holders"),
    [(0x2033, "R2"), (0x8033, "R2"), (0xA033, "R2 R3"), (0xC033, "R2 R3 R4"), (0xE033, "")],
)
def test_an_unknown_lsa_travels_as_far_as_its_type_says(kind, holders):
    line = Simulation.line("R1", "R2", "R3", settings=IPV6)
    line.connect("R3", "R4", area=1)
    inject(line.converged(), "R1", "R2", encode_lsa((kind, 1, 9), INITIAL_SEQUENCE, OpaqueBody(b"news")))
    assert [name for name in ("R2", "R3", "R4") if lsas(line.run(1), name, kind)] == holders.split()


def test_no_path_leads_through_a_router_that_says_that_it_forwards_nothing():
    line = Simulation.line("R1", "R2", "R3", settings=IPV6).converged()
    (row,) = lsas(line, "R1", LsaType.ROUTER, of="R2")
    host = row.body._replace(options=row.body.options & ~OPTION_ROUTER)
    inject(line, "R2", "R1", encode_lsa((row.type, row.id, row.advertising_router), 1, host))
    assert route(line.run(0.5), "R1", "R2").metric == 10
    assert route(line, "R1", "R3") is None


def test_a_restart_withdraws_no_external_route():
    line = Simulation.line("R1", "R2", settings=IPV6)
    line.redistribute("R2", ["2001:db8:e::/48", "2001:db8:f::/48"])
    before = {row.body.prefix: row.id for row in lsas(line.converged(), "R1", LsaType.EXTERNAL)}
    line.kill("R2")
    line.redistribute("R2", ["2001:db8:f::/48"])
    line.launch("R2")
    kept = Prefix.parse("2001:db8:f::/48")
    assert {row.body.prefix: row.id for row in lsas(line.converged(), "R1", LsaType.EXTERNAL)} == {
        kept: before[kept]
    }


@pytest.mark.parametrize("mode", ["plain", "md5", "hmac-sha256", "encrypt"])
def test_both_families_and_their_bfd_sessions_work_under_every_security_mode(mode):
    settings = replace(BOTH, security=keys(mode, k1=b"secret"), bfd=BfdSettings(True))
    ring = Simulation.ring("R1", "R2", "R3", settings=settings).converged(quiet=3)
    assert [session.state for session in ring["R1"].bfd.engine.sessions()] == ["Up"] * 4
    ring.silence("R1", "R2")
    ring.run(0.4)
    assert ring.path("R1", "R2") == ring.path("R1", "2001:db8:ffff::2") == ["R1", "R3", "R2"]


@pytest.mark.parametrize(
    ("theirs", "has_trailer", "reason"),
    [
        (keys("hmac-sha256", k1=b"other"), True, "key differs: key_id 1 is another secret there"),
        (keys("hmac-sha256", k2=b"secret"), True, "key_id differs: 1 here, 2 there"),
        (keys("hmac-sha256", k1=b"secret"), False, "authentication differs: hmac-sha256 here, none there"),
    ],
)
def test_a_trailer_that_differs_is_named(theirs, has_trailer, reason):
    line = Simulation.line("R1", "R2", settings=replace(IPV6, security=keys("hmac-sha256", k1=b"secret")))
    line.reconfigure("R2", security=theirs)
    set_ospf(line, "R2", authentication_trailer=has_trailer)
    assert list(line.run(3)["R1"].engine.disagreements().values()) == [reason]


def test_a_signed_packet_cannot_be_replayed_or_sent_from_another_address():
    line = Simulation.line("R1", "R2", settings=replace(IPV6, security=keys("hmac-sha256", k1=b"secret")))
    packets = line.capture()
    line.converged()
    first = next(sent.datagram for sent in packets if sent.sender == "R2")
    line.deliver(line.segments[0]["R1"], first, first._replace(source=Address.parse("fe80::66")))
    assert (counter(line, "R1", "dropped_replay"), counter(line, "R1", "dropped_authentication")) == (1, 1)


def test_the_console_shows_the_graph_and_every_packet():
    lan = Simulation.lan("R1", "R2", "R3", settings=IPV6)
    packets = lan.capture()
    view = views_of(lan.converged()["R1"].router)["ospf6"]
    assert [node.name for node in view.tree()] == ["R1", "2001:db8:1::/64", "R2", "R3"]
    summaries = [view.summary(sent.datagram.payload) for sent in packets]
    assert {each.type for each in summaries} == {
        "hello",
        "description",
        "request",
        "update",
        "acknowledgment",
    }
    assert any("intra-area-prefix-LSA" in each.details for each in summaries)


def test_a_plain_ipv4_router_loads_none_of_it():
    program = (
        "import sys, router_agent.linux.daemon; from router_agent.simulation import Simulation\n"
        "Simulation.line('R1', 'R2').run(1); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "router_agent.protocols.ospf.v2" in loaded
    unused = ".v3", ".nssa", ".virtual_link", "linux.ipv6", "linux.tunnels", ".protection", ".tunnel_ends"
    assert not [name for name in loaded if name.endswith(unused)]
