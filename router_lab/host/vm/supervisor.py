"""Runs beside a VM, in its node's namespace, and keeps each network card in step with the veth behind it.

The card has carrier while the veth has. Shutting the card sets the veth down, so a cable's far end follows.
"""

from __future__ import annotations

import select
import socket
import subprocess
from dataclasses import dataclass
from pathlib import Path

from router_lab.host.link_state import LinkMonitor
from router_lab.host.programs import HostError, run
from router_lab.host.vm.hypervisor import Hypervisor, Nic
from router_lab.host.vm.machine import VirtualMachine
from router_lab.host.vm.seed import GUEST_ADDRESS, HOST_ADDRESS
from router_lab.host.wiring import drop_carrier

_LONGEST_LINE = 64


def supervise(machine: VirtualMachine) -> None:
    """Run the VM, and return when it has powered itself off."""
    hardware = machine.hardware()
    management, *nics = hardware.nics
    _set_ipv6("default", False)  # the namespace itself must send nothing on the lab's links
    try:
        hypervisor = machine.hypervisor(hardware)
        channel = hypervisor.start_paused()
        _serve_ssh(machine, management)
        machine.namespace.ip(f"link set dev {nic.tap} up" for nic in nics)
        relay = _Relay(hypervisor, channel, nics)
        relay.follow_host()
        hypervisor.resume()
        relay.run()
    except (HostError, OSError) as error:
        print(error, flush=True)
    finally:
        drop_carrier(machine.namespace)
        (machine.cgroup.path / "cgroup.kill").write_text("1")


def _set_ipv6(device: str, on: bool) -> None:
    Path("/proc/sys/net/ipv6/conf", device, "disable_ipv6").write_text("0" if on else "1")


def _serve_ssh(machine: VirtualMachine, nic: Nic) -> None:
    _set_ipv6(nic.tap, True)
    machine.namespace.ip(
        [
            f"link set dev {nic.tap} addrgenmode none up",
            f"address add {HOST_ADDRESS}/64 dev {nic.tap} nodad",
            f"neighbour replace {GUEST_ADDRESS} lladdr {nic.mac} dev {nic.tap}",
        ]
    )
    ssh_endpoint = (
        f"UNIX-LISTEN:{machine.ssh_socket},fork,unlink-early,backlog=64,mode=600,user={machine.lab.owner}"
    )
    sshd = f"TCP6:[{GUEST_ADDRESS}]:22,nodelay,so-bindtodevice={nic.tap},connect-timeout=5"
    subprocess.Popen(["socat", "-lf", "/dev/null", ssh_endpoint, sshd])


@dataclass(slots=True)
class _Port:
    nic: Nic
    veth_is_up: bool = False
    has_carrier: bool = True  # as a new card has
    nic_is_up: bool = False
    was_joined: bool = False  # a veth that outlived a cut of the power still leads to the old tap


class _Relay:
    def __init__(self, hypervisor: Hypervisor, channel: socket.socket, nics: list[Nic]) -> None:
        self._hypervisor, self._channel = hypervisor, channel
        self._ports = {nic.interface: _Port(nic) for nic in nics}
        self._links = LinkMonitor()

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
            port.nic_is_up = port.veth_is_up = state == "up"
            self._links.set_up(name, port.nic_is_up)

    def follow_host(self) -> None:
        self._links.discard_events()
        for name, port in self._ports.items():
            state = self._links.state(name)
            if state and not (port.was_joined and state.is_promiscuous):
                _join(port.nic)
                port.was_joined = True
            is_up, has_carrier = bool(state and state.is_up), bool(state and state.has_carrier)
            if has_carrier != port.has_carrier:
                self._hypervisor.set_link(port.nic, has_carrier)
            if is_up and not port.veth_is_up and not port.nic_is_up:
                self._channel.sendall(f"{name}\n".encode())  # so `up` repairs a shut interface in a VM too
            port.veth_is_up, port.has_carrier = is_up, has_carrier


def _join(nic: Nic) -> None:
    """Redirect all frames between the veth and the tap; a bridge would keep some.

    The veth becomes promiscuous, which distinguishes it from a new one of the same name.
    """
    rules = []
    for source, target in ((nic.interface, nic.tap), (nic.tap, nic.interface)):
        subprocess.run(["tc", "qdisc", "delete", "dev", source, "ingress"], capture_output=True, check=False)
        rules.append(f"qdisc add dev {source} ingress\n")
        rules.append(
            f"filter add dev {source} ingress u32 match u32 0 0 action mirred egress redirect dev {target}\n"
        )
    try:
        run("tc", "-batch", "-", stdin="".join(rules), what=f"{nic.interface} could not be joined to the VM")
        run("ip", "link", "set", "dev", nic.interface, "promisc", "on")
    except HostError:
        if nic.interface in (name for _, name in socket.if_nameindex()):  # or it was deleted meanwhile
            raise
