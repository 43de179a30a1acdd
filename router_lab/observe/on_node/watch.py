"""Reports the kernel's routes as they change, from netlink's events (rtnetlink(7)).

The argument is JSON: `ports`, the first and last UDP port of the probe, and `families`. It prints:

{"routes": {prefix: [time, protocol, hops]}}   the routes in use that changed; hops is null for one that went
{"addresses": [time, [address…]]}              all that the node has, when one comes or goes
{"carrier": [time, interface, has_carrier]}
{"expired": [[port, time]…]}                   probe packets whose time to live ran out here

It answers {"next_hops": [[source, target, IP protocol]…]} with
{"reply": [hop | null…], "now": time}.

A hop is [interface, gateway, tunnel], and its tunnel is null or [source, end, id].
"""

import contextlib
import ctypes
import json
import os
import select
import socket
import struct
import sys
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

GATHER_SECONDS = 0.025  # reading the table waits this long, to leave the CPU to the daemon that writes it
HEADER, ATTRIBUTE = struct.Struct("=IHHII"), struct.Struct("=HH")
ROUTE, NEXT_HOP, LINK = struct.Struct("=8BI"), struct.Struct("=HBBi"), struct.Struct("=BxHiII")
ADDRESS = struct.Struct("=4BI")
ERROR, DONE, NEW_LINK, NEW_ROUTE, DELETE_ROUTE, GET_ROUTE = 2, 3, 16, 24, 25, 26
GET_ADDRESS, PEER_OR_LOCAL, LOCAL, TENTATIVE = 22, 1, 2, 0x40
REQUEST, DUMP = 0x1, 0x300
DST, SRC, IIF, OIF, GATEWAY, PRIORITY, MULTIPATH, VIA, IP_PROTO = 1, 2, 3, 4, 5, 6, 9, 18, 27
ENCAP_TYPE, ENCAP, IP_TUNNELS, TUNNEL_ID, TUNNEL_DST, TUNNEL_SRC = 21, 22, (2, 4), 1, 2, 3
LINK_EVENTS, NESTED = 0x1, 0x8000
MAIN_TABLE, UNICAST, LOWER_UP, IFNAME = 254, 1, 0x10000, 3
UNUSABLE = 0x1 | 0x10  # a next hop that is dead, or has no carrier
SO_ATTACH_FILTER = 26

Tunnel = tuple[str, str, int]
Hop = tuple[str, str | None, Tunnel | None]


class Family(NamedTuple):
    number: int
    events: int  # netlink's groups for its addresses and routes
    ether_type: int
    ttl_at: int  # where a packet has its time to live, its protocol and its UDP destination port
    protocol_at: int
    port_at: int


FAMILIES = {
    "ipv4": Family(socket.AF_INET, 0x10 | 0x40, 0x0800, ttl_at=8, protocol_at=9, port_at=22),
    "ipv6": Family(socket.AF_INET6, 0x100 | 0x400, 0x86DD, ttl_at=7, protocol_at=6, port_at=42),
}


def messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        length, kind, *_ = HEADER.unpack_from(data, at)
        yield kind, data[at + HEADER.size : at + length]
        at += (length + 3) & ~3


def attributes(data: bytes) -> dict[int, bytes]:
    found, at = {}, 0
    while at < len(data):
        length, kind = ATTRIBUTE.unpack_from(data, at)
        found[kind & ~NESTED] = data[at + ATTRIBUTE.size : at + length]
        at += (length + 3) & ~3
    return found


def number(data: bytes) -> int:
    return int.from_bytes(data, sys.byteorder)


def address(data: bytes) -> str:
    return socket.inet_ntop(socket.AF_INET if len(data) == 4 else socket.AF_INET6, data)


def gateway(fields: dict[int, bytes]) -> str | None:
    """One of the other family comes after its family's number."""
    data = fields.get(GATEWAY) or fields.get(VIA, b"")[2:]
    return address(data) if data else None


def tunnel(fields: dict[int, bytes]) -> Tunnel | None:
    if number(fields.get(ENCAP_TYPE, b"")) not in IP_TUNNELS:
        return None
    header = attributes(fields[ENCAP])
    return address(header[TUNNEL_SRC]), address(header[TUNNEL_DST]), int.from_bytes(header[TUNNEL_ID], "big")


class Route:
    def __init__(self, body: bytes) -> None:
        family, length, _, _, self.table, self.protocol, _, self.type, self.flags = ROUTE.unpack_from(body)
        self.fields = attributes(body[ROUTE.size :])
        default = bytes(4 if family == socket.AF_INET else 16)
        self.prefix = f"{address(self.fields.get(DST, default))}/{length}"
        self.metric = number(self.fields.get(PRIORITY, b""))

    def hops(self, names: dict[int, str]) -> list[Hop]:
        """Those that can carry a packet."""
        listed = [(self.flags, number(self.fields[OIF]), self.fields)] if OIF in self.fields else []
        rest = self.fields.get(MULTIPATH, b"")
        while rest:
            length, flags, _, index = NEXT_HOP.unpack_from(rest)
            listed.append((flags, index, attributes(rest[NEXT_HOP.size : length])))
            rest = rest[length:]
        hops = {
            (names.get(index, "?"), gateway(fields), tunnel(fields))
            for flags, index, fields in listed
            if not flags & UNUSABLE
        }
        return sorted(hops, key=str)


class Kernel:
    def __init__(self, families: list[Family]) -> None:
        self._families = [each.number for each in families]
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def _ask(self, request: int, flags: int, body: bytes) -> list[bytes]:
        self._socket.send(HEADER.pack(HEADER.size + len(body), request, REQUEST | flags, 0, 0) + body)
        replies: list[bytes] = []
        while True:
            for kind, reply in messages(self._socket.recv(1 << 16)):
                if kind in (DONE, ERROR):
                    return replies
                replies.append(reply)
                if not flags:
                    return replies

    def addresses(self) -> list[str]:
        found = set()
        for reply in self._dump(GET_ADDRESS, ADDRESS):
            if not ADDRESS.unpack_from(reply)[2] & TENTATIVE:
                fields = attributes(reply[ADDRESS.size :])
                found.add(address(fields.get(LOCAL) or fields[PEER_OR_LOCAL]))
        return sorted(found)

    def _dump(self, request: int, header: struct.Struct) -> Iterator[bytes]:
        for family in self._families:
            yield from self._ask(request, DUMP, bytes([family]).ljust(header.size, b"\0"))

    def in_use(self) -> dict[str, tuple[int, list[Hop]]]:
        """Each prefix's best route that can carry a packet. One that discards has no hops."""
        names = dict(socket.if_nameindex())
        table: dict[str, tuple[int, list[Hop]]] = {}
        routes = map(Route, self._dump(GET_ROUTE, ROUTE))
        for route in sorted(routes, key=lambda route: route.metric):
            if route.table == MAIN_TABLE and route.prefix not in table:
                if route.type != UNICAST:
                    table[route.prefix] = route.protocol, []
                elif hops := route.hops(names):
                    table[route.prefix] = route.protocol, hops
        return table

    def next_hop(self, source: str, target: str, protocol: int) -> Hop | None:
        """Where a packet would go, of equal paths the one that its header selects."""
        names = dict(socket.if_nameindex())
        family, size = (socket.AF_INET6, 16) if ":" in target else (socket.AF_INET, 4)
        body = ROUTE.pack(family, 8 * size, 8 * size, *bytes(6)) + struct.pack(
            "=HHB3x", 5, IP_PROTO, protocol
        )
        for kind, text in ((DST, target), (SRC, source)):
            body += ATTRIBUTE.pack(ATTRIBUTE.size + size, kind) + socket.inet_pton(family, text)
        # The kernel answers for another node's packet only if it is told of an interface that it came by.
        for arrival in (b"", *(struct.pack("=HHI", 8, IIF, index) for index in names if index > 1)):
            for route in map(Route, self._ask(GET_ROUTE, 0, body + arrival)):
                return next(iter(route.hops(names)), None)
        return None


def open_expiry_tap(family: Family, first_port: int, last_port: int) -> socket.socket:
    """A socket that gets only the probe's packets that arrive with a time to live of 1."""
    load_byte, load_half, equal, above, at_least, finish = 0x30, 0x28, 0x15, 0x25, 0x35, 0x06
    steps = [
        *((load_byte, 0, 0, family.ttl_at), (equal, 0, 6, 1)),
        *((load_byte, 0, 0, family.protocol_at), (equal, 0, 4, socket.IPPROTO_UDP)),
        *((load_half, 0, 0, family.port_at), (at_least, 0, 2, first_port), (above, 1, 0, last_port)),
        *((finish, 0, 0, family.port_at + 2), (finish, 0, 0, 0)),  # the packet is cut after the port
    ]
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    tap = socket.socket(
        socket.AF_PACKET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK, socket.htons(family.ether_type)
    )
    tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    tap.setsockopt(
        socket.SOL_SOCKET, SO_ATTACH_FILTER, struct.pack("HP", len(steps), ctypes.addressof(program))
    )
    list(expired(tap))  # whatever came before the filter
    return tap


def expired(tap: socket.socket) -> Iterator[tuple[int, float]]:
    with contextlib.suppress(BlockingIOError):
        while True:
            packet, (_, _, whose, *_) = tap.recvfrom(64)
            if whose == socket.PACKET_HOST:
                yield int.from_bytes(packet[-2:], "big"), time.time()


def say(**message: Any) -> None:
    print(json.dumps(message, separators=(",", ":")), flush=True)


class Watch:
    def __init__(self, families: list[Family]) -> None:
        self._kernel = Kernel(families)
        self._events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._events.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self._events.bind((0, LINK_EVENTS + sum(each.events for each in families)))
        self._table: dict[str, tuple[int, list[Hop]]] = {}
        self._addresses: list[str] = []
        self._pending: list[tuple[float, bytes]] = []
        self._expired: list[tuple[int, float]] = []

    def run(self, taps: list[socket.socket]) -> None:
        self._report()
        requests, due = b"", None
        while True:
            wait = None if due is None else max(0.0, due - time.monotonic())
            ready = select.select([self._events.fileno(), *(tap.fileno() for tap in taps), 0], [], [], wait)[
                0
            ]
            self._take_events()
            self._expired += [each for tap in taps for each in expired(tap)]
            if due is None and (self._pending or self._expired):
                due = time.monotonic() + GATHER_SECONDS
            if due is not None and time.monotonic() >= due:
                self._report()
                due = time.monotonic() + GATHER_SECONDS if self._pending else None
            if 0 in ready:
                if not (more := os.read(0, 1 << 16)):
                    return
                *lines, requests = (requests + more).split(b"\n")
                for line in lines:
                    hops = [self._kernel.next_hop(*each) for each in json.loads(line)["next_hops"]]
                    say(reply=hops, now=time.time())

    def _take_events(self) -> None:
        while True:
            try:
                data = self._events.recv(1 << 16, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return
            except OSError:
                data = b""  # an overrun: the table is read whole in any case
            self._pending.append((time.time(), data))

    def _report(self) -> None:
        table, now = self._kernel.in_use(), time.time()
        events, self._pending = self._pending, []
        self._take_events()  # the table may already show these
        times: dict[str, float] = {}
        link_time = None
        for index, (moment, data) in enumerate(events + self._pending):
            for kind, body in messages(data):
                if kind in (NEW_ROUTE, DELETE_ROUTE):
                    if (route := Route(body)).table == MAIN_TABLE:
                        times[route.prefix] = moment
                    continue
                link_time = link_time or moment  # routes come and go with their link, and no event says so
                if kind == NEW_LINK and index < len(events):
                    name = attributes(body[LINK.size :]).get(IFNAME, b"").rstrip(b"\0").decode()
                    say(carrier=[moment, name, bool(LINK.unpack_from(body)[3] & LOWER_UP)])
        for prefix, (_, hops) in table.items() if link_time else ():
            if hops and hops[0][2]:  # the kernel turned to the tunnel before the agent wrote the route again
                times.pop(prefix, None)
        changes = {
            prefix: [times.get(prefix, link_time or now), *table.get(prefix, (0, None))]
            for prefix in table.keys() | self._table.keys()
            if table.get(prefix) != self._table.get(prefix)
        }
        self._table = table
        if (addresses := self._kernel.addresses()) != self._addresses:
            self._addresses = addresses
            say(addresses=[link_time or now, addresses])
        if changes:
            say(routes=changes)
        if self._expired:
            say(expired=self._expired)
            self._expired = []


if __name__ == "__main__":
    argument = json.loads(sys.argv[1])
    chosen = [FAMILIES[name] for name in argument["families"]]
    Watch(chosen).run([open_expiry_tap(family, *argument["ports"]) for family in chosen])
