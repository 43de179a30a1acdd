"""Runs inside a VM. A virtio card does not tell its host that it was shut, so this does.

It writes "eth1 up" or "eth1 down" to the supervisor, and brings up each interface that the supervisor names.
"""

from __future__ import annotations

import os
import select
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from router_lab.host.link_state import LinkMonitor


def report(channel: int) -> None:
    links = LinkMonitor()
    last_sent: dict[str, bool] = {}
    unread = b""

    def send_state(names: Sequence[str], up: bool) -> None:
        for name in names:
            if last_sent.get(name, False) != up:
                last_sent[name] = up
                os.write(channel, f"{name} {'up' if up else 'down'}\n".encode())

    try:
        while True:
            links.discard_events()
            for name in (card.parent.name for card in Path("/sys/class/net").glob("*/device")):
                state = links.state(name)
                send_state([name], bool(state and state.is_up))
            if channel in select.select([links.fileno(), channel], [], [])[0]:
                *lines, unread = (unread + os.read(channel, 4096)).split(b"\n")
                for line in lines:
                    links.set_up(line.decode(), True)
    finally:
        send_state(list(last_sent), False)  # the VM is going down


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    report(os.open(next(Path("/dev").glob("vport*p1")), os.O_RDWR))
