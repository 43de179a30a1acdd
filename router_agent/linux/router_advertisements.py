"""Router advertisements (RFC 4861 §4.2) towards unnumbered BGP neighbours.

They offer no route and no prefix. FRR learns from them our link-local and hardware addresses, without which
it cannot forward IPv4 to an IPv6 next hop.
"""

import contextlib
import fcntl
import socket
import struct

from router_agent.linux.timer import Timer

_INTERVAL = 4.0  # seconds
_ALL_NODES = "ff02::1"
_SIOCGIFHWADDR = 0x8927
_ADVERTISEMENT = struct.pack("!B15xBB", 134, 1, 1)  # all zeros, then the option for our hardware address


class RouterAdvertisements:
    def __init__(self) -> None:
        self._interfaces: set[str] = set()
        self._timer = Timer(self._send)

    def send_on(self, interfaces: set[str]) -> None:
        self._interfaces = interfaces
        self._send()

    def _send(self) -> None:
        self._timer.set(None)
        for name in self._interfaces:
            self._timer.set_within(_INTERVAL)
            with (
                contextlib.suppress(OSError),  # the interface may be down, or its address tentative
                socket.socket(
                    socket.AF_INET6, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.IPPROTO_ICMPV6
                ) as own,
            ):
                own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
                own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_LOOP, 0)
                hardware = fcntl.ioctl(own, _SIOCGIFHWADDR, name.encode().ljust(40, b"\0"))[18:24]
                own.sendto(_ADVERTISEMENT + hardware, (_ALL_NODES, 0, 0, socket.if_nametoindex(name)))
