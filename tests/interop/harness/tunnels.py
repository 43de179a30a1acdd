"""Rings of routers with tunnels, and tunnels' packets made by hand."""

import socket
import struct
import time
from contextlib import contextmanager

from router_agent.protocols.ospf.constants import MAX_LINK_METRIC

from .agent import Agent
from .daemon import Settings
from .expected import wait_for_shortest_paths
from .waiting import wait_for, wait_for_value

SETTINGS = Settings(retransmit=1, tunnels=True)
_BACKUPS_DELAY = 0.5  # seconds by which the backups have followed the routes
IP_TRANSPARENT, IPV6_TRANSPARENT = 19, 75


def ring(network, costs=(10,) * 7):
    """Its routers, and its cables. Cable n leads from router n to the next."""
    nodes = [network.node(f"R{number}") for number in range(len(costs))]
    pairs = zip(nodes, [*nodes[1:], nodes[0]], costs, strict=True)
    return nodes, [network.cable(one, other, cost=cost) for one, other, cost in pairs]


def unprotected(node, prefixes):
    """Those for which the kernel has no second way."""
    routes = node.kernel_routes()
    ways = {prefix: [route for route in routes if route.prefix == prefix] for prefix in prefixes}
    return [prefix for prefix, found in ways.items() if sum(len(r.gateways) or 1 for r in found) < 2]


def wait_until_at_rest(network):
    """The paths are right before the end: a new link has the highest cost for a second."""
    agents = [node.daemon for node in network.nodes if isinstance(node.daemon, Agent)]

    def is_at_rest():
        before = [agent.command("routing_table") for agent in agents]
        if any(row["metric"] >= MAX_LINK_METRIC for table in before for row in table):
            return False
        time.sleep(_BACKUPS_DELAY)
        return before == [agent.command("routing_table") for agent in agents]

    wait_for_shortest_paths(network)
    wait_for(is_at_rest, "the routes to rest")


def wait_until_protected(network, nodes=None):
    """Until these routers have a backup to every loopback."""

    def missing():
        found = {
            node: unprotected(
                node, [other.loopback for other in network.nodes if other.daemon and other is not node]
            )
            for node in nodes or network.nodes
        }
        return {node: prefixes for node, prefixes in found.items() if prefixes}

    wait_until_at_rest(network)
    wait_for_value(missing, {}, "a backup for every route", timeout=30, interval=0.2)


def leftovers(node):
    """All that a node's kernel has for tunnels."""
    shown = [node.run("ip", "link"), node.run("nft", "list", "tables")]
    for family in ("-4", "-6"):
        shown += [node.run("ip", family, "rule"), node.run("ip", family, "route", "show", "table", "all")]
    marks = ("repair0", "router_agent", "table 1")
    return [line for line in "\n".join(shown).splitlines() if any(mark in line for mark in marks)]


@contextmanager
def frozen(nodes):
    """Only their kernels work."""
    for node in nodes:
        node.daemon.freeze()
    try:
        yield
    finally:
        for node in nodes:
            node.daemon.thaw()


def udp_socket(node):
    with node.entered():
        return socket.socket(socket.AF_INET6 if node.is_ipv6 else socket.AF_INET, socket.SOCK_DGRAM)


def send_wrapped(sender, source, end, receiver, text):
    """Send a tunnel's packet from any `source` address to `end`. It holds `text` for a socket."""
    address, port = receiver.getsockname()[:2]
    target = socket.inet_pton(receiver.family, address)
    origin, length = target[:-1] + b"\xee", 8 + len(text)
    pseudo_header = origin + target + struct.pack("!2H", socket.IPPROTO_UDP, length)
    udp = struct.pack("!3H", port, port, length)
    udp += _checksum(pseudo_header + udp + text) + text
    if sender.is_ipv6:
        inner = struct.pack("!IHBB", 6 << 28, length, socket.IPPROTO_UDP, 64) + origin + target
    else:
        start = struct.pack("!BxH4xBB", 0x45, 20 + length, 64, socket.IPPROTO_UDP)
        inner = start + _checksum(start + origin + target) + origin + target
    gpe = struct.pack("!B2xBI", 0x0C, 2 if sender.is_ipv6 else 1, 1 << 8)
    with udp_socket(sender) as outer:
        any_source = (socket.IPPROTO_IPV6, IPV6_TRANSPARENT) if sender.is_ipv6 else (0, IP_TRANSPARENT)
        outer.setsockopt(*any_source, 1)
        outer.bind((source, 0))
        outer.sendto(gpe + inner + udp, (end.address, 4790))


def _checksum(data):
    return (0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)
