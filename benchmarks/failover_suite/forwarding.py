"""Asks the kernels where they would send a packet. `ip route` would take the CPU from the daemons."""

import socket
import struct
import time
from typing import NamedTuple

from tests.interop.harness import Node

RTM_NEWROUTE, RTM_GETROUTE, NLM_F_REQUEST = 24, 26, 1
RTA_DST, RTA_SRC, RTA_GATEWAY = 1, 2, 5
POLL_INTERVAL = 0.005
PATIENCE = 90

_REQUEST = struct.Struct("=IHHII BBB9x HH4s HH4s")
_ATTRIBUTE = struct.Struct("=HH")
_FIRST_ATTRIBUTE = 28


class Forwarding:
    """One node's forwarding decisions, for packets from its own loopback."""

    def __init__(self, node: Node) -> None:
        self.node = node
        with node.entered():
            self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def gateway(self, address: str) -> str | None:
        header = _REQUEST.size, RTM_GETROUTE, NLM_F_REQUEST, 0, 0, socket.AF_INET, 32, 32
        ends = 8, RTA_DST, socket.inet_aton(address), 8, RTA_SRC, socket.inet_aton(self.node.router_id)
        self._socket.send(_REQUEST.pack(*header, *ends))
        reply = self._socket.recv(4096)
        offset = _FIRST_ATTRIBUTE if struct.unpack_from("=H", reply, 4)[0] == RTM_NEWROUTE else len(reply)
        while offset < len(reply):
            length, kind = _ATTRIBUTE.unpack_from(reply, offset)
            if kind == RTA_GATEWAY:
                return socket.inet_ntoa(reply[offset + 4 : offset + 8])
            offset += (length + 3) & ~3
        return None

    def close(self) -> None:
        self._socket.close()


class Expectation(NamedTuple):
    forwarding: Forwarding
    address: str
    gateways: set[str]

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
