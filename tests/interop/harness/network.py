"""Nodes, cables and switches, their faults, and each kernel's routes."""

import itertools
import json
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network, ip_network
from pathlib import Path

from .namespace import Namespace, ProcessGroup

SYSCTLS = {
    "net.ipv4.ip_forward": 1,
    "net.ipv4.conf.all.rp_filter": 0,
    "net.ipv4.conf.default.rp_filter": 0,
    "net.ipv4.conf.all.send_redirects": 0,
    "net.ipv4.conf.default.send_redirects": 0,
    "net.ipv4.conf.all.ignore_routes_with_linkdown": 1,
    "net.ipv4.conf.default.ignore_routes_with_linkdown": 1,
}
IPV6_SYSCTLS = {
    "net.ipv6.conf.all.forwarding": 1,
    "net.ipv6.conf.all.ignore_routes_with_linkdown": 1,
    "net.ipv6.conf.all.keep_addr_on_down": 1,
    "net.ipv6.conf.default.accept_dad": 0,
}


@dataclass(frozen=True)
class KernelRoute:
    prefix: str
    metric: int
    protocol: str
    gateways: frozenset[str]  # of next hops that have carrier; empty for a connected or blackhole route
    tunnel_end: str | None = None


def _route_fields(pairs):
    """iproute2 6.1 prints a tunnel's fields among the route's, and so "dst" twice. Later ones nest them."""
    fields = dict(pairs)
    if isinstance(fields.get("encap"), str):
        own, remote = (value for key, value in pairs if key == "dst")
        fields |= {"dst": own, "encap": {"dst": remote}}
    return fields


@dataclass(eq=False)
class Interface:
    node: "Node"
    name: str
    address: str  # by which its neighbours know it: with IPv6, the link-local one
    segment: "Segment" = field(repr=False)
    cost: int
    priority: int = 1
    up: bool = True
    routable: str = ""  # with IPv6, its address in the subnet

    def readdress(self, *addresses):
        """Replace its addresses by these, each as `ip address add` takes it."""
        self.node.ip(
            f"address flush dev {self.name}", *(f"address add {a} dev {self.name}" for a in addresses)
        )
        self.address = addresses[0].split()[0].split("/")[0]

    def shut(self):
        self.node.ip(f"link set {self.name} down")
        self.up = False

    def restore(self):
        self.node.ip(f"link set {self.name} up")
        self.up = True


@dataclass(eq=False)
class Segment:
    """A cable or a switch. `segment[node]` is that node's interface on it."""

    subnet: str
    network: str  # broadcast | point-to-point | point-to-multipoint
    area: int
    is_cable: bool
    interfaces: list[Interface] = field(default_factory=list)
    silent: bool = False
    switch: Namespace | None = field(default=None, repr=False)

    def __getitem__(self, node):
        return next(interface for interface in self.interfaces if interface.node is node)

    def with_carrier(self):
        up = [interface for interface in self.interfaces if interface.up]
        return [] if self.is_cable and len(up) < 2 else up

    def power(self, is_on):
        """Turn a switch off or on: all of its ports lose carrier, or regain it."""
        state = "up" if is_on else "down"
        self.switch.ip(*(f"link set port{number} {state}" for number in range(len(self.interfaces))))
        for interface in self.interfaces:
            interface.up = is_on

    def silence(self):
        """Drop every frame and keep carrier."""
        self._filter(
            "table netdev mute_{0} {{\n"
            " chain in {{ type filter hook ingress device {0} priority 0; policy drop; }}\n}}\n"
        )
        self.silent = True

    def unsilence(self):
        self._filter("delete table netdev mute_{0}\n")
        self.silent = False

    def _filter(self, rules):
        # Every nft has started before any gets its rules, so that all ends change together.
        ends = [end.node.spawn("nft", "-f", "-", stdin=subprocess.PIPE) for end in self.interfaces]
        time.sleep(0.03)
        for process, interface in zip(ends, self.interfaces, strict=True):
            process.stdin.write(rules.format(interface.name).encode())
            process.stdin.close()
        if any(process.wait() for process in ends):
            raise RuntimeError(f"nft could not change the filter on {self.subnet}")


class Node(Namespace):
    """A router or a host. With IPv4, its loopback address is its router id."""

    def __init__(self, processes, name, router_id, directory, is_ipv6=False):
        super().__init__(processes)
        self.name = name
        self.router_id = router_id
        self.is_ipv6 = is_ipv6
        self.address = f"2001:db8:ffff::{router_id.split('.')[-1]}" if is_ipv6 else router_id
        self.directory = directory
        self.interfaces = []
        self.daemon = None
        directory.mkdir()
        directory.chmod(0o777)  # FRR gives up root
        for key, value in (SYSCTLS | IPV6_SYSCTLS if is_ipv6 else SYSCTLS).items():
            self.sysctl(key, value)
        if Path("/proc/sys/net/ipv6").exists() and not is_ipv6:
            self.sysctl("net.ipv6.conf.default.disable_ipv6", 1)
        self.ip("link set lo up", f"address add {self.loopback} dev lo")

    def __repr__(self):
        return self.name

    @property
    def loopback(self):
        return str(ip_network(self.address))

    def kernel_routes(self, *selector):
        """The main table, or what `ip route show SELECTOR` shows of it."""
        routes = []
        family, default = ("-6", "::/0") if self.is_ipv6 else ("-4", "0.0.0.0/0")
        shown = self.run("ip", "-json", family, "route", "show", *selector)
        for row in json.loads(shown or "[]", object_pairs_hook=_route_fields):
            prefix = {"default": default}.get(row["dst"], row["dst"])
            hops = [hop for hop in row.get("nexthops", [row]) if "linkdown" not in hop.get("flags", ())]
            hops = [hop for hop in hops if "dead" not in hop.get("flags", ())]
            if hops:
                gateways = frozenset(hop["gateway"] for hop in hops if "gateway" in hop)
                prefix = prefix if "/" in prefix else str(ip_network(prefix))
                marks = row.get("metric", 0), row.get("protocol", "")
                routes.append(KernelRoute(prefix, *marks, gateways, row.get("encap", {}).get("dst")))
        return routes

    def routes(self):
        """The gateways that the kernel uses now, by prefix."""
        ranked = sorted(self.kernel_routes(), key=lambda route: -route.metric)
        return {route.prefix: set(route.gateways) for route in ranked}

    def reaches(self, other):
        """Whether a ping between the two loopbacks is answered."""
        reply = self.run("ping", "-c1", "-W1", "-I", self.address, other.address, check=False)
        return " 0% packet loss" in reply


class Network:
    """A context manager. An exception that leaves it carries the end of each daemon's log."""

    def __init__(self):
        self.directory = Path(tempfile.mkdtemp(prefix="interop-"))
        self.directory.chmod(0o755)
        self.nodes = []
        self.segments = []
        self.is_ipv6 = False  # for the nodes that are made from now on, which then have no IPv4
        self._processes = ProcessGroup()
        self._switches = []
        # A veth pair whose ends have equal indexes may report lost carrier a second late.
        self._indexes = itertools.count(100)

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        try:
            if error is not None:
                error.add_note(self.logs())
        finally:
            self.close()

    def close(self):
        self._processes.close()
        for namespace in self.nodes + self._switches:
            namespace.close()
        shutil.rmtree(self.directory)

    def logs(self, lines=25):
        return "\n".join(
            f"--- {node.daemon}\n" + "\n".join(node.daemon.log().splitlines()[-lines:])
            for node in self.nodes
            if node.daemon
        )

    def node(self, name):
        router_id = str(IPv4Address("10.255.0.1") + len(self.nodes))
        self.nodes.append(Node(self._processes, name, router_id, self.directory / name, self.is_ipv6))
        return self.nodes[-1]

    def cable(self, one, other, *, cost=10, area=0, network="point-to-point"):
        """Join two nodes. When one end is shut, the other loses carrier."""
        segment = self._segment((one, other), cost, area, network, is_cable=True)
        near, far = segment.interfaces
        one.ip(self._veth(near.name, far.name, other), *self._addressed(near))
        other.ip(*self._addressed(far))
        return segment

    def switch(self, *nodes, cost=10, area=0, network="broadcast"):
        segment = self._segment(nodes, cost, area, network, is_cable=False)
        switch = segment.switch = Namespace(self._processes)
        self._switches.append(switch)
        commands = ["link add name switch up type bridge mcast_snooping 0"]
        for number, interface in enumerate(segment.interfaces):
            commands.append(self._veth(f"port{number}", interface.name, interface.node))
            commands.append(f"link set port{number} master switch up")
        switch.ip(*commands)
        for interface in segment.interfaces:
            interface.node.ip(*self._addressed(interface))
        return segment

    def _segment(self, nodes, cost, area, network, is_cable):
        subnet = IPv4Network((int(IPv4Address("10.1.0.0")) + 256 * len(self.segments), 24))
        index = len(self.segments)
        segment = Segment(
            str(ip_network(f"2001:db8:1:{index:x}::/64")) if nodes[0].is_ipv6 else str(subnet),
            network,
            area,
            is_cable,
        )
        for number, node in enumerate(nodes, 1):
            interface = Interface(node, f"eth{len(node.interfaces) + 1}", str(subnet[number]), segment, cost)
            if node.is_ipv6:
                interface.address = f"fe80::ff:fe00:{index + 1:x}{number:02x}"
                interface.routable = str(ip_network(segment.subnet)[number])
            node.interfaces.append(interface)
            segment.interfaces.append(interface)
        self.segments.append(segment)
        return segment

    def _veth(self, name, far_name, far_node):
        return (
            f"link add {name} index {next(self._indexes)} type veth "
            f"peer name {far_name} index {next(self._indexes)} netns {far_node.path}"
        )

    @staticmethod
    def _addressed(interface):
        if interface.routable:  # the kernel makes the link-local address from the hardware address
            end = interface.address.split(":")[-1].zfill(4)
            return (
                f"link set {interface.name} address 02:00:00:00:{end[:2]}:{end[2:]} up",
                f"address add {interface.routable}/64 dev {interface.name}",
            )
        return f"address add {interface.address}/24 dev {interface.name}", f"link set {interface.name} up"
