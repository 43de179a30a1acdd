"""Passes a cable's carrier from one host to another, which its VXLAN tunnel (its trunk) does not do.

Each host tells the other, through the cable's own trunk, whether its node's end is down. The other then holds
its bridge's port down, so its node loses carrier. A port that is held down cannot see its own node, so it
reports "up". If that node is down too, this shows as soon as the port is up again.
"""

from __future__ import annotations

import select
import socket
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from router_lab.host.cgroups import Cgroup
from router_lab.host.link_state import LinkMonitor, LinkState
from router_lab.host.programs import PYTHON
from router_lab.host.spec import LabSpec
from router_lab.host.wiring import Segment, Wiring, switch_port

_ETHERTYPE = 0x88B5  # IEEE 802's "local experimental"
_NEAREST_BRIDGE = bytes.fromhex("0180c200000e")  # a bridge never forwards it, so no node sees these frames
_UP, _DOWN = b"routerlab 1 up\n", b"routerlab 1 down\n"
_REPEAT_SECONDS = 1.0  # in case a frame was lost


def cables_between_hosts(wiring: Wiring) -> list[Segment]:
    return [link for link in wiring.segments if link.is_cable and link.peers]


def apply_supervisor(lab: LabSpec, wiring: Wiring, links_changed: bool, dry_run: bool) -> list[str]:
    """Start, restart or stop the supervisor, so that it watches exactly the cables between hosts."""
    cgroup = Cgroup(lab.layout.trunk_supervisor)
    if not cables_between_hosts(wiring):
        if links_changed and not dry_run:
            cgroup.remove()
        return []
    if cgroup.is_populated() and not links_changed:
        return []
    if not dry_run:
        command = ["nsenter", f"--net={wiring.fabric.path}", *lab.layout.command(PYTHON, "supervise_trunks")]
        cgroup.launch(command, lab.layout.folder / "trunks.log")
    return ["started the supervisor of cables between hosts"]


def supervise(cables: Sequence[Segment]) -> NoReturn:
    """The supervisor's loop. It runs in the namespace that holds the lab's switches."""
    links = LinkMonitor()
    packets = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(_ETHERTYPE))
    ports = {cable.trunk: switch_port(cable.ports[0]) for cable in cables}
    last_sent: dict[str, bytes] = {}
    repeat_at = 0.0
    while True:
        if time.monotonic() >= repeat_at:
            last_sent.clear()
            repeat_at = time.monotonic() + _REPEAT_SECONDS
        links.discard_events()
        for trunk, port in ports.items():
            state = links.state(port) or LinkState()
            message = _DOWN if state.is_up and not state.has_carrier else _UP
            if last_sent.get(trunk) != message:
                last_sent[trunk] = message
                with suppress(OSError):  # the trunk is being made anew
                    packets.sendto(message, (trunk, _ETHERTYPE, 0, 0, _NEAREST_BRIDGE))
        select.select([links.fileno(), packets.fileno()], [], [], max(0.0, repeat_at - time.monotonic()))
        with suppress(BlockingIOError):
            while True:
                message, (trunk, *_) = packets.recvfrom(64, socket.MSG_DONTWAIT)
                if trunk in ports:
                    _apply_far_state(links, ports[trunk], message)


def _apply_far_state(links: LinkMonitor, port: str, message: bytes) -> None:
    state = links.state(port) or LinkState()
    if message.startswith(_UP) and not state.is_up:
        links.set_up(port, True)
    # If both nodes are down, neither port is held down. Otherwise they would release each other for ever.
    elif message.startswith(_DOWN) and state.has_carrier:
        links.set_up(port, False)
