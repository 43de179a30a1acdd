"""Delays what an interface sends, inside a node whose kernel has no netem: delay_line.py INTERFACE MS

A filter turns each outgoing frame aside to a tap device. This process holds the frame, and then sends it on
the interface with a mark that the filter lets pass. It imports only the standard library, because it is
copied to the nodes by itself.
"""

from __future__ import annotations

import fcntl
import os
import select
import socket
import struct
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from typing import NoReturn

TAP_PREFIX = "delay+"  # no topology can give a name with a "+"
_MARK = 0x726C6162
# Classic BPF: load the packet's mark (SKF_AD_MARK), and match unless it is ours.
_IS_UNMARKED = f"4,32 0 0 {0xFFFFF014},21 0 1 {_MARK},6 0 0 0,6 0 0 {0xFFFFFFFF}"
_TUNSETIFF, _IFF_TAP, _IFF_NO_PI = 0x400454CA, 0x2, 0x1000  # linux/if_tun.h
_LONGEST_FRAME = 1 << 17
_MOST_FRAMES = 50_000


def divert(interface: str) -> int:
    """Returns the descriptor from which the interface's outgoing frames are now read."""
    name = f"{TAP_PREFIX}{socket.if_nametoindex(interface)}"
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", name.encode(), _IFF_TAP | _IFF_NO_PI))
    redirect = ["action", "mirred", "egress", "redirect", "dev", name]
    for command in (
        f"ip link set dev {name} addrgenmode none multicast off txqueuelen 5000".split(),
        f"ip link set dev {name} up".split(),
        f"tc qdisc add dev {interface} clsact".split(),
        [*f"tc filter add dev {interface} egress bpf bytecode".split(), _IS_UNMARKED, *redirect],
    ):
        subprocess.run(command, check=True)
    return tap


def forward(tap: int, interface: str, seconds: float) -> NoReturn:
    wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    wire.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, _MARK)
    wire.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 24)  # it pays for what a rate limit queues
    wire.setblocking(False)
    held: deque[tuple[float, bytes]] = deque(maxlen=_MOST_FRAMES)
    while True:
        if select.select([tap], [], [], max(0, held[0][0] - time.monotonic()) if held else None)[0]:
            held.append((time.monotonic() + seconds, os.read(tap, _LONGEST_FRAME)))
        while held and held[0][0] <= time.monotonic():
            with suppress(OSError):  # the interface is down, or its queue is full
                wire.sendto(held.popleft()[1], (interface, 0))


if __name__ == "__main__":
    diverted = divert(sys.argv[1])
    if not os.fork():  # the parent ends once the delay is in effect
        forward(diverted, sys.argv[1], float(sys.argv[2]) / 1000)
