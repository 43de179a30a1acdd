"""What the commands and the FRR files of a Linux node say of its interfaces. They are read, never run."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from pathlib import Path

from router_agent.config.text import read_text
from router_agent.core.settings import NetworkType
from router_lab.importers.draft import End, Node, Notes, area_of

FRR_FILES = ("frr.conf", "zebra.conf", "ospfd.conf", "ripd.conf")
ROUTING_SOFTWARE = re.compile(r"frr|quagga|zebra|bird|vyos|gobgp|holo|forward(ing)?\W{1,5}1", re.IGNORECASE)
_MAX_BYTES = 1 << 20
_IMPLIED = re.compile(
    r"ip l\w* set (dev )?\S+ up|ifconfig \S+ up|sysctl (-w )?net.ipv4.ip_forward=1"
    r"|systemctl (re)?start (frr|quagga|zebra)|(/etc/init.d/|service )(frr|quagga|zebra) (re)?start"
)
_FRR_IMPLIED = re.compile(r"(exit|end|frr|hostname|line|log|service|ip forwarding|no shutdown)\b.*")


def text_within(folder: Path, path: Path) -> str | None:
    """The text of `path`, if it is an ordinary file and no link or ".." takes it out of `folder`."""
    try:
        if not (path.resolve().is_relative_to(folder.resolve()) and path.is_file()):
            return None
    except (OSError, RuntimeError, ValueError):
        return None
    return read_text(path, _MAX_BYTES)


def _after(words: list[str], keyword: str) -> str:
    return words[words.index(keyword) + 1]


def _class_length(address: str) -> int:
    """The mask that ifconfig takes when it is given none."""
    first = IPv4Address(address).packed[0]
    return 8 if first < 128 else 16 if first < 192 else 24


class Machine:
    """One node. Whatever it cannot use is noted by its first words only, since the rest may be a secret."""

    def __init__(self, node: Node, ends: Iterable[End], notes: Notes) -> None:
        self._node, self._notes = node, notes
        self._ends = {end.port: end for end in ends}
        self._areas: dict[IPv4Network, IPv4Address] = {}
        self.protocols: set[str] = set()

    def read_commands(self, script: str) -> None:
        for line in script.replace("\\\n", " ").splitlines():
            for command in re.split(r";|&&", re.sub(r"(^|\s)#.*", "", line)):
                words = [word.strip("\"'") for word in command.split()]
                if not words:
                    continue
                words[0] = re.sub(r"^(/usr)?/s?bin/", "", words[0])
                with contextlib.suppress(ValueError, IndexError):
                    if self._command([word for word in words if word != "-4"]):
                        continue
                shown = 3 if words[0] in ("ip", "systemctl") else 1
                self._notes.left_out(
                    f'command "{" ".join(words[:shown]).partition("=")[0]}"', self._node.name
                )

    def _command(self, words: list[str]) -> bool:
        match words:
            case ["ip", what, "add" | "a" | "replace", *rest] if "address".startswith(what):
                port = _after(rest, "dev")
                self._address(
                    port, IPv4Interface(next(w for w in [*rest, ""] if w not in ("dev", port, "local")))
                )
            case ["ip", what, "add" | "a" | "replace" | "change", to, *rest] if "route".startswith(what):
                self._route(to, _after(rest, "via"))
            case ["ifconfig", port, *rest] if rest != ["up"]:
                address = rest[rest[0] == "inet"]
                if "/" not in address:
                    address += f"/{_after(rest, 'netmask') if 'netmask' in rest else _class_length(address)}"
                self._address(port, IPv4Interface(address))
            case ["route", "add", *rest]:
                to = rest[rest[0] in ("-net", "-host")]
                self._route(
                    f"{to}/{_after(rest, 'netmask')}" if "netmask" in rest else to, _after(rest, "gw")
                )
            case _:
                return bool(_IMPLIED.fullmatch(" ".join(words)))
        return True

    def _address(self, port: str, address: IPv4Interface) -> None:
        end = self._ends.get(port)
        if port.partition(":")[0] == "lo" and self._node.loopback in (None, address.ip):
            self._node.loopback = address.ip
        elif end is not None and end.address in (None, address):
            end.address = address
        else:
            why = "a second address" if end else "on no link"
            self._notes.left_out(f"{address} of {port}, which is {why}", self._node.name)

    def _route(self, to: str, via: str) -> None:
        prefix = IPv4Network("0.0.0.0/0" if to == "default" else to, strict=False)
        self._node.routes[prefix] = IPv4Address(via)

    def read_frr(self, text: str) -> None:
        """FRR's or Quagga's configuration. Read the commands first: `network` goes by the addresses."""
        block: list[str] = []
        for line in text.splitlines():
            words = line.split()
            if not words or words[0][0] in "!#":
                continue
            if words[0] in ("interface", "router"):
                block = words[:2]
                if words[0] == "interface":
                    continue
                if block[1:] in (["ospf"], ["rip"]):
                    self.protocols.add(words[1])
                    continue
            with contextlib.suppress(ValueError):
                if self._frr_statement(block, words) or _FRR_IMPLIED.fullmatch(" ".join(words)):
                    continue
            if block[:1] == ["router"] and block[1:] not in (["ospf"], ["rip"]):
                words = block
            shown = 1 if "password" in words[:2] else 3 if words[:2] == ["ip", "ospf"] else 2
            self._notes.left_out(f'FRR statement "{" ".join(words[:shown])}"', self._node.name)
        for end in self._ends.values():
            covering = [block for block in self._areas if end.address and end.address.ip in block]
            if covering and end.area is None:
                end.area = self._areas[max(covering, key=lambda block: block.prefixlen)]

    def _frr_statement(self, block: list[str], words: list[str]) -> bool:
        match block, words:
            case _, ["ip", "route", to, via]:
                self._route(to, via)
            case ["interface", port], ["ip", "address", address]:
                self._address(port, IPv4Interface(address))
            case ["interface", port], ["ip", "ospf", *rest] | ["ospf", *rest] if port in self._ends:
                return self._ospf_interface(self._ends[port], rest)
            case ["interface", "lo"], ["ip", "ospf", "area", area]:
                self._node.loopback_area = area_of(area)
            case ["router", "ospf"], ["network", prefix, "area", area]:
                self._areas[IPv4Network(prefix, strict=False)] = area_of(area)
            case ["router", "ospf"], ["auto-cost", "reference-bandwidth", mbps]:
                self._node.reference_mbps = int(mbps)
            case ["router", "ospf" | "rip"], ["passive-interface", port] if port in self._ends:
                self._ends[port].passive = True
            case ["router", "ospf" | "rip"], ["default-information", "originate", *_]:
                self._node.default_originate = True
            case _:
                return False
        return True

    @staticmethod
    def _ospf_interface(end: End, words: list[str]) -> bool:
        match words:
            case ["cost", cost]:
                end.cost = int(cost)
            case ["priority", priority]:
                end.priority = int(priority)
            case ["area", area]:
                end.area = area_of(area)
            case ["network", network]:
                end.network = NetworkType(network)
            case ["passive"]:
                end.passive = True
            case _:
                return False
        return True


def protocol_of(machines: Iterable[Machine], notes: Notes) -> str | None:
    used = {protocol for machine in machines for protocol in machine.protocols}
    if len(used) > 1:
        notes.changed("the source runs both OSPF and RIP; all routers run OSPF")
    return min(used, default=None)
