"""Sends a node's demands as many small flows, and counts all demands' packets that leave each interface.

The argument is JSON: `family`, `number` (the node's own, from 1), `interfaces`, `ports` (the first, and how
many), `listens`, `payload` and `frame` (bytes), `seconds` and `send` ([address, packets] each). Each line of
input is answered:

"count"  {"sent": {interface: packets since the last count}, "has_seed": whether its hash has its own seed}
"send"   {}, when all packets have left

While it runs, the node chooses among equal-cost next hops by a packet's ports too.
"""

import contextlib
import ctypes
import json
import random
import select
import signal
import socket
import struct
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

CATCH_UP_SECONDS = 0.005  # a sender that is later than this goes on from now, since a burst would fill queues
SOURCE_PORTS = 256
FAMILIES = {"ipv4": socket.AF_INET, "ipv6": socket.AF_INET6}
SEED = Path("/proc/sys/net/ipv4/fib_multipath_hash_seed")  # of both families, from Linux 6.11
LAYER_4, CHOSEN_FIELDS = 1, 3  # hash policies; the second from Linux 5.14
BOTH_PORTS, ADDRESSES_AND_PROTOCOL = 0x30, 0x07
MARK = b"load"  # the end of each packet
SO_ATTACH_FILTER, SOL_PACKET, PACKET_STATISTICS, EVERY_PROTOCOL = 26, 263, 6, 3
PACKET_TYPE_AT = 0xFFFFF004  # SKF_AD_OFF + SKF_AD_PKTTYPE


@contextlib.contextmanager
def hashing_ports(family: str, number: int) -> Iterator[None]:
    """Containers share their kernel's hash. A router would then get only the flows that the one before it
    sent its way, and send them all one way again. So each node takes a seed, and other fields to hash."""
    folder = Path("/proc/sys/net", family)
    fields = folder / "fib_multipath_hash_fields"
    settings = {
        SEED: number,
        fields: BOTH_PORTS | number & ADDRESSES_AND_PROTOCOL,
        folder / "fib_multipath_hash_policy": CHOSEN_FIELDS if fields.exists() else LAYER_4,
    }
    with contextlib.ExitStack() as undoing:
        for path in filter(Path.exists, settings):
            undoing.callback(path.write_text, path.read_text())
            path.write_text(str(settings[path]))
        yield


def open_socket(family: str, port: int = 0) -> socket.socket:
    opened = socket.socket(FAMILIES[family], socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 0)  # nothing is read
    opened.bind(("", port))
    return opened


def open_tap(interface: str, frame_bytes: int) -> socket.socket:
    """It gets the demands' packets as they leave, after any queue. The interface's own counters would also
    have the routers' messages, which outnumber a small load."""
    load_length, load_word, equal, finish = 0x80, 0x20, 0x15, 0x06
    steps = [
        *((load_length, 0, 0, 0), (equal, 0, 5, frame_bytes)),
        *((load_word, 0, 0, PACKET_TYPE_AT), (equal, 0, 3, socket.PACKET_OUTGOING)),
        *((load_word, 0, 0, frame_bytes - len(MARK)), (equal, 0, 1, int.from_bytes(MARK, "big"))),
        *((finish, 0, 0, 1), (finish, 0, 0, 0)),
    ]
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 0)
    tap.setsockopt(
        socket.SOL_SOCKET, SO_ATTACH_FILTER, struct.pack("HP", len(steps), ctypes.addressof(program))
    )
    tap.bind((interface, EVERY_PROTOCOL))
    return tap


def count(tap: socket.socket) -> int:
    """Nothing is read: the kernel also counts the packets for which the socket had no room."""
    packets: int = struct.unpack("II", tap.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))[0]
    return packets


def send(job: dict[str, Any]) -> None:
    """Each packet has another pair of ports, and so is a flow of its own."""
    targets = [address for address, packets in job["send"] for _ in range(packets)]
    random.shuffle(targets)
    senders = [open_socket(job["family"]) for _ in targets[:SOURCE_PORTS]]
    (first_port, ports), payload, due = job["ports"], MARK.rjust(job["payload"]), time.monotonic()
    for index, target in enumerate(targets):
        due = max(due + job["seconds"] / len(targets), time.monotonic() - CATCH_UP_SECONDS)
        if (wait := due - time.monotonic()) > 0 and select.select([0], [], [], wait)[0]:
            return
        turn, sender = divmod(index, len(senders))
        with contextlib.suppress(OSError):  # there is no route
            senders[sender].sendto(payload, (target, first_port + turn % ports))


def run(job: dict[str, Any]) -> None:
    first_port, ports = job["ports"]
    with hashing_ports(job["family"], job["number"]), contextlib.ExitStack() as sockets:
        taps = {name: sockets.enter_context(open_tap(name, job["frame"])) for name in job["interfaces"]}
        # A closed port would answer each packet, and so load the way back.
        for port in range(first_port, first_port + ports) if job["listens"] else ():
            sockets.enter_context(open_socket(job["family"], port))
        for line in sys.stdin:
            answer: dict[str, object] = {}
            if json.loads(line) == "send":
                send(job)
            else:
                answer = {"sent": {name: count(tap) for name, tap in taps.items()}, "has_seed": SEED.exists()}
            print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda *_: sys.exit())  # so that the hash is put back
    run(json.loads(sys.argv[1]))
