"""Backups through tunnels on a ring of seven, in a real kernel and in each family."""

import json
import re
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from tests.interop.harness import Agent, Network, Stream, wait_for, wait_for_shortest_paths, wait_for_value
from tests.interop.harness.agent import PROJECT
from tests.interop.harness.tunnels import (
    SETTINGS,
    frozen,
    leftovers,
    ring,
    send_wrapped,
    udp_socket,
    wait_until_protected,
)


@pytest.fixture(scope="module", params=["ipv4", pytest.param("ipv6", marks=pytest.mark.slow)])
def running(request, root):
    with Network() as network:
        network.is_ipv6 = request.param == "ipv6"
        nodes, cables = ring(network)
        client = network.node("client")
        lan = network.cable(nodes[0], client)
        gateway = nodes[0].interfaces.pop()  # so that it is no routing interface
        client.ip(f"route add default via {gateway.address} dev eth1")
        for node in nodes:
            Agent(node, SETTINGS).start()
        yield SimpleNamespace(network=network, nodes=nodes, cables=cables, client=client, lan=lan)


@pytest.fixture
def lab(running):
    for end in (end for cable in running.cables for end in cable.interfaces if not end.up):
        end.restore()
    wait_until_protected(running.network, running.nodes)
    return running


def ping(source, target, size):
    options = ("-c", 3, "-i", 0.02, "-W", 2, "-M", "do", "-s", size - (48 if source.is_ipv6 else 28))
    return source.run("ping", *options, "-I", source.address, target.address, check=False)


def routerctl(node, *words):
    command = (sys.executable, "-m", "router_agent.control", "--socket", node.daemon.socket_file, *words)
    return node.run("env", "-C", PROJECT, *command)


def test_the_kernels_alone_repair_a_cut_for_packets_of_the_largest_size(lab):
    a, b = lab.nodes[:2]
    with frozen(lab.nodes):
        lab.cables[0][a].shut()
        wait_for(lambda: "repair0" in b.ip(f"route get {a.address}"), "the far end to lose carrier")
        assert " 3 received" in ping(a, b, 1500 - 56 if a.is_ipv6 else 1500)
        if a.is_ipv6:  # Linux does not fragment an IPv6 tunnel's packets, so the sender is told
            ping(lab.nodes[-1], b, 1500)
            assert "mtu 1444" in lab.nodes[-1].ip(f"route get {b.address} from {lab.nodes[-1].address}")


def test_routerctl_shows_each_backup_s_way_and_the_share(lab):
    a, b, c, d, e = lab.nodes[:5]
    family = "ipv6" if a.is_ipv6 else "ipv4"
    reply = json.loads(routerctl(a, "--json", "show", "protection"))
    rows = {row["destination"]: row for row in reply["data"]}
    way = {"id": 1, "address": e.address, "router_id": e.router_id, "name": "R4", "forced_hop": None}
    assert rows[b.loopback] == {
        **{"destination": b.loopback, "source": "intra-area", "kind": "tunnel", "protects": "link"},
        "backup": {"address": None, "interface": "repair0", "name": None, "tunnel": way},
        "is_in_use": False,
    }
    assert (rows[c.loopback]["kind"], rows[c.loopback]["protects"]) == ("tunnel", "node")
    assert (rows[d.loopback]["kind"], rows[d.loopback]["protects"]) == ("loop-free", "node")
    assert [route.tunnel_end for route in a.kernel_routes(b.loopback)] == [None, e.address]
    share = {"tunnels": "on", "problem": None, "families": {family: {"routes": 11, "protected": 11}}}
    assert reply["protection"] == a.daemon.request("routing_table")["protection"] == share
    shown = " ".join(routerctl(a, "show", "protection").split())
    assert f"{b.loopback} intra-area tunnel tunnel to R4 link no" in shown
    assert "Protected: 11 of 11 IPv" in shown
    assert "Backup: tunnel to R4" in routerctl(a, "explain", b.address).replace("Other, backup", "Backup")


def test_an_end_accepts_only_the_area_s_routers_on_routing_interfaces(lab):
    near, neighbor, far, other = (lab.nodes[number] for number in (0, 2, 3, 5))
    client, on_link = lab.lan[lab.client], lab.cables[2][neighbor]
    forged = {
        b"a client": (lab.client, client.routable or client.address, near),
        b"a client from afar": (lab.client, client.routable or client.address, far),
        b"a client in a router's name": (lab.client, other.address, near),
        b"a client in a router's name, from afar": (lab.client, other.address, far),
        b"a stranger on a routing link": (neighbor, on_link.routable or on_link.address, far),
    }

    def dropped():
        tables = "".join(node.run("nft", "list", "table", "inet", "router_agent") for node in (near, far))
        return sum(map(int, re.findall(r"counter packets (\d+)", tables)))

    far.run("nft", "flush", "ruleset")  # as a firewall does when it is loaded
    wait_for(lambda: neighbor.address in far.run("nft", "list", "ruleset"), "the filter to return")
    before = dropped()
    with udp_socket(far) as receiver:
        receiver.bind((far.address, 0))
        receiver.settimeout(10)
        for text, way in forged.items():
            send_wrapped(*way, receiver, text)
        wait_for_value(lambda: dropped() - before, len(forged), "the drops", timeout=10)
        send_wrapped(neighbor, neighbor.address, far, receiver, b"a router")
        assert receiver.recv(100) == b"a router"


def test_stop_removes_everything_and_start_brings_it_back(lab):
    node = lab.nodes[4]
    assert any("tun_id" in line for line in leftovers(node))
    node.daemon.command("stop")
    try:
        assert leftovers(node) == []
    finally:
        node.daemon.command("start")
    wait_until_protected(lab.network, lab.nodes)


@pytest.mark.slow
def test_a_device_that_someone_deletes_or_shuts_is_put_back(lab):
    node = lab.nodes[1]
    for command in ("link delete repair0", "link set repair0 down"):
        node.ip(command)
        wait_until_protected(lab.network, [node])
    test_the_kernels_alone_repair_a_cut_for_packets_of_the_largest_size(lab)


def test_a_rule_that_someone_deletes_is_put_back(lab):
    node = lab.nodes[1]
    before = sorted(leftovers(node))
    node.run("ip", "-6" if node.is_ipv6 else "-4", "rule", "delete", "priority", 4790)
    wait_for_value(lambda: sorted(leftovers(node)), before, "the rule", timeout=20)


@pytest.mark.slow
def test_a_reload_turns_tunnels_off_and_on(lab):
    a, end = lab.nodes[0], lab.nodes[4]
    end.daemon.reconfigure(tunnels=False)
    try:
        wait_for_value(lambda: leftovers(end), [], "the tunnels to go")
        assert end.address not in {route.tunnel_end for route in a.kernel_routes()}
        assert end.daemon.request("protection")["protection"]["tunnels"] == "off"
    finally:
        end.daemon.reconfigure(tunnels=True)
    wait_for(lambda: end.address in {route.tunnel_end for route in a.kernel_routes()}, "the end to be chosen")


@pytest.mark.slow
def test_tcp_crosses_a_repair_at_full_size(lab):
    source, a, b = lab.nodes[-1], *lab.nodes[:2]
    family, data = socket.AF_INET6 if a.is_ipv6 else socket.AF_INET, bytes(range(256)) * 4000
    with b.entered():
        server = socket.create_server((b.address, 0), family=family)
    with source.entered():
        sender = socket.create_connection(server.getsockname()[:2], 3, (source.address, 0))
    with server, sender, server.accept()[0] as receiver, frozen(lab.nodes), ThreadPoolExecutor() as pool:
        lab.cables[0][a].shut()
        receiver.settimeout(3)
        pool.submit(sender.sendall, data)
        assert receiver.makefile("rb").read(len(data)) == data


@pytest.mark.slow
def test_a_cut_and_its_repair_lose_at_most_the_packet_on_the_cable(lab):
    before, a, b = lab.nodes[-1], *lab.nodes[:2]
    streams = [Stream(before, b), Stream(b, before)]
    for change in (lab.cables[0][a].shut, lab.cables[0][a].restore):
        change()
        wait_for_shortest_paths(lab.network)
        for stream in streams:
            stream.wait_until_flowing()
    assert max(stream.stop().lost for stream in streams) <= 1
