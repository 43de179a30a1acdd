"""Stays with a running VM, in its node's namespace, and makes each card behave as the veth end behind it.

The card has carrier while the veth has. Shutting the card sets the veth down, so a cable's far end follows.
"""

from __future__ import annotations

import select
import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path

from router_lab.host.link_state import Links
from router_lab.host.programs import HostError, run
from router_lab.host.vm.hypervisor import Card, Hypervisor
from router_lab.host.vm.image import GUEST_ADDRESS, HOST_ADDRESS
from router_lab.host.vm.machine import VirtualMachine
from router_lab.host.wiring import unplug

_LONGEST_LINE = 64


def supervise(machine: VirtualMachine) -> None:
    """Run the VM, and return when it has powered itself off."""
    computer = machine.computer()
    management, *cards = computer.cards
    _set_ipv6("default", False)  # the namespace itself must say nothing on the lab's links
    try:
        hypervisor = machine.hypervisor(computer)
        channel = hypervisor.start_paused()
        _serve_ssh(machine, management)
        machine.namespace.ip(f"link set dev {card.tap} up" for card in cards)
        relay = _Relay(hypervisor, channel, cards)
        relay.follow_host()
        hypervisor.resume()
        relay.run()
    except (HostError, OSError) as error:
        print(error, flush=True)
    finally:
        unplug(machine.namespace)
        (machine.cgroup.path / "cgroup.kill").write_text("1")


def _set_ipv6(device: str, on: bool) -> None:
    Path("/proc/sys/net/ipv6/conf", device, "disable_ipv6").write_text("0" if on else "1")


def _serve_ssh(machine: VirtualMachine, card: Card) -> None:
    _set_ipv6(card.tap, True)
    machine.namespace.ip(
        [
            f"link set dev {card.tap} addrgenmode none up",
            f"address add {HOST_ADDRESS}/64 dev {card.tap} nodad",
            f"neighbour replace {GUEST_ADDRESS} lladdr {card.mac} dev {card.tap}",
        ]
    )
    ssh_endpoint = (
        f"UNIX-LISTEN:{machine.ssh_socket},fork,unlink-early,backlog=64,mode=600,user={machine.lab.owner}"
    )
    sshd = f"TCP6:[{GUEST_ADDRESS}]:22,nodelay,so-bindtodevice={card.tap},connect-timeout=5"
    subprocess.Popen(["socat", "-lf", "/dev/null", ssh_endpoint, sshd])


@dataclass(slots=True)
class _Port:
    card: Card
    veth_is_up: bool = False
    has_carrier: bool = True  # as a new card has
    card_is_up: bool = False
    was_joined: bool = False  # a veth that outlived a cut of the power still leads to the old tap


class _Relay:
    def __init__(self, hypervisor: Hypervisor, channel: socket.socket, cards: list[Card]) -> None:
        self._hypervisor, self._channel = hypervisor, channel
        self._ports = {card.interface: _Port(card) for card in cards}
        self._links = Links()

    def run(self) -> None:
        unread = b""
        sources = [self._links.fileno(), self._channel.fileno()]
        while True:
            if self._channel.fileno() in select.select(sources, [], [])[0]:
                if not (data := self._channel.recv(4096)):
                    return
                *lines, unread = (unread[-_LONGEST_LINE:] + data).split(b"\n")
                for line in lines:
                    self._follow_guest(line.decode(errors="replace"))
            self.follow_host()

    def _follow_guest(self, line: str) -> None:
        name, _, state = line.partition(" ")
        if port := self._ports.get(name):
            port.card_is_up = port.veth_is_up = state == "up"
            self._links.set_up(name, port.card_is_up)

    def follow_host(self) -> None:
        self._links.forget_events()
        for name, port in self._ports.items():
            state = self._links.state(name)
            if state and not (port.was_joined and state.is_promiscuous):
                _join(port.card)
                port.was_joined = True
            is_up, has_carrier = bool(state and state.is_up), bool(state and state.has_carrier)
            if has_carrier != port.has_carrier:
                self._hypervisor.set_link(port.card, has_carrier)
            if is_up and not port.veth_is_up and not port.card_is_up:
                self._channel.sendall(f"{name}\n".encode())  # `up` mends a shut interface, as in a container
            port.veth_is_up, port.has_carrier = is_up, has_carrier


def _join(card: Card) -> None:
    """Redirect all frames between the veth and the tap; a bridge would keep some.

    The veth becomes promiscuous, which tells it from a new one of the same name.
    """
    rules = []
    for source, target in ((card.interface, card.tap), (card.tap, card.interface)):
        subprocess.run(["tc", "qdisc", "delete", "dev", source, "ingress"], capture_output=True, check=False)
        rules.append(f"qdisc add dev {source} ingress\n")
        rules.append(
            f"filter add dev {source} ingress u32 match u32 0 0 action mirred egress redirect dev {target}\n"
        )
    try:
        run("tc", "-batch", "-", stdin="".join(rules), what=f"{card.interface} could not be joined to the VM")
        run("ip", "link", "set", "dev", card.interface, "promisc", "on")
    except HostError:
        if card.interface in (name for _, name in socket.if_nameindex()):  # or it was deleted meanwhile
            raise
