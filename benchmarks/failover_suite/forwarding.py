"""Asks the kernels where they would send a packet. `ip route` would take the CPU from the daemons."""

import socket
import struct
import time
from collections.abc import Set
from typing import NamedTuple

from tests.interop.harness import Node

RTM_NEWROUTE, RTM_GETROUTE, NLM_F_REQUEST = 24, 26, 1
RTA_DST, RTA_SRC, RTA_GATEWAY, RTA_IP_PROTO = 1, 2, 5, 27
POLL_INTERVAL = 0.005
PATIENCE = 90

_HEADER = struct.Struct("=IHHII BBB9x")
_ATTRIBUTE = struct.Struct("=HH")
_FIRST_ATTRIBUTE = 28


def _attribute(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(_ATTRIBUTE.size + len(value), kind) + value + bytes(-len(value) % 4)


class Forwarding:
    """One node's forwarding decisions, for packets from its own loopback."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._family = socket.AF_INET6 if node.is_ipv6 else socket.AF_INET
        source = socket.inet_pton(self._family, node.address)
        # Of equal paths, IPv6 also chooses by the protocol.
        self._rest = _attribute(RTA_SRC, source) + _attribute(RTA_IP_PROTO, bytes([socket.IPPROTO_UDP]))
        with node.entered():
            self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def gateway(self, address: str) -> str | None:
        target = socket.inet_pton(self._family, address)
        body, bits = _attribute(RTA_DST, target) + self._rest, 8 * len(target)
        header = _HEADER.size + len(body), RTM_GETROUTE, NLM_F_REQUEST, 0, 0, self._family, bits, bits
        self._socket.send(_HEADER.pack(*header) + body)
        reply = self._socket.recv(4096)
        offset = _FIRST_ATTRIBUTE if struct.unpack_from("=H", reply, 4)[0] == RTM_NEWROUTE else len(reply)
        while offset < len(reply):
            length, kind = _ATTRIBUTE.unpack_from(reply, offset)
            if kind == RTA_GATEWAY:
                return socket.inet_ntop(self._family, reply[offset + 4 : offset + length])
            offset += (length + 3) & ~3
        return None

    def close(self) -> None:
        self._socket.close()


class Expectation(NamedTuple):
    forwarding: Forwarding
    address: str
    gateways: Set[str | None]  # None: no route

    def holds(self) -> bool:
        return self.forwarding.gateway(self.address) in self.gateways


def time_when_met(expectations: list[Expectation]) -> float:
    """The monotonic time by which all hold. Only the first unmet one is polled."""
    limit = time.monotonic() + PATIENCE
    met_at = time.monotonic()
    unmet = expectations
    while unmet:
        for expectation in unmet:
            while not expectation.holds():
                if time.monotonic() > limit:
                    node, address = expectation.forwarding.node, expectation.address
                    raise TimeoutError(f"{node.daemon} has no right route to {address} after {PATIENCE} s")
                time.sleep(POLL_INTERVAL)
        met_at = time.monotonic()
        unmet = [expectation for expectation in expectations if not expectation.holds()]
    return met_at
