"""An interface's speed, byte counter and ARP entries."""

import array
import fcntl
import socket
import struct
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

_SIOCETHTOOL, _GET_SETTINGS = 0x8946, 1
_SETTINGS = struct.Struct("=I8xH14xH14x")  # struct ethtool_cmd: the command, and both halves of the speed
_UNKNOWN_SPEEDS = (0, 0xFFFF, 0xFFFFFFFF)
_SIOCDARP = 0x8953
_ARP_REQUEST = struct.Struct("=H2x4s8x36x16s")  # struct arpreq: the address with its family, and the device


def speed_mbps(name: str) -> float | None:
    """As ethtool asks for it: /sys may show the interfaces of another network namespace."""
    settings = array.array("B", _SETTINGS.pack(_GET_SETTINGS, 0, 0))
    request = struct.pack("16sP", name.encode(), settings.buffer_info()[0]).ljust(40, b"\0")
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
            fcntl.ioctl(any_socket, _SIOCETHTOOL, request)
    except OSError:
        return None
    _, low, high = _SETTINGS.unpack(settings)
    speed = high << 16 | low
    return None if speed in _UNKNOWN_SPEEDS else float(speed)


def restart_arp(names: Collection[str]) -> None:
    """Drop the unanswered ARP requests of interfaces whose carrier is back. The next packet asks anew.

    A packet that was sent without carrier started one, and the kernel would repeat it only after a second.
    """
    for row in Path("/proc/self/net/arp").read_text(errors="replace").split("\n")[1:-1]:
        address, _, flags, *_, name = row.split()
        if name in names and not int(flags, 16):
            request = _ARP_REQUEST.pack(socket.AF_INET, socket.inet_aton(address), name.encode())
            with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
                fcntl.ioctl(any_socket, _SIOCDARP, request)  # it fails if the entry has gone meanwhile


def sent_bytes() -> dict[str, int]:
    rows = Path("/proc/self/net/dev").read_text(errors="replace").splitlines()[2:]
    return {name.strip(): int(counters.split()[8]) for name, _, counters in (r.partition(":") for r in rows)}
