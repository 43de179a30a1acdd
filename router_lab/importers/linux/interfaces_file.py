"""Reads /etc/network/interfaces (interfaces(5))."""

from __future__ import annotations

from dataclasses import dataclass, field

from router_lab.importers.addresses import address_of
from router_lab.importers.linux.commands import read_script
from router_lab.importers.linux.files import Files
from router_lab.importers.linux.iproute import with_mask
from router_lab.importers.linux.machine import Hop, KernelRoute, Machine
from router_lab.importers.notes import with_feature
from router_lab.topology.families import default_route, family_of

PATH = "/etc/network/interfaces"
_HARMLESS = ("broadcast", "network", "hwaddress", "down", "pre-down", "post-down", "dns-", "dad-")
_KINDS = {(family, method) for family in ("inet", "inet6") for method in ("static", "manual", "loopback")}


@dataclass(slots=True)
class _Stanza:
    port: str
    kind: list[str]  # the family and the method
    options: list[tuple[str, str]] = field(default_factory=list)


def read_interfaces_file(machine: Machine, text: str, files: Files) -> None:
    stanzas: list[_Stanza] = []
    automatic: set[str] = set()
    for line in text.replace("\\\n", " ").splitlines():
        match line.split():
            case []:
                pass
            case [first, *_] if first.startswith("#"):
                pass
            case ["iface", port, *kind]:
                stanzas.append(_Stanza(port, kind))
            case ["auto" | "allow-auto" | "allow-hotplug", *ports]:
                automatic.update(ports)
            case [key, *value] if stanzas and key not in ("source", "source-directory", "mapping"):
                stanzas[-1].options.append((key, " ".join(value)))
            case [key, *_]:
                machine.left_out(f'"{key}" of {PATH}')
    for stanza in stanzas:
        what = with_feature(
            f'"iface {" ".join([stanza.port, *stanza.kind])}" of {PATH}', " ".join(stanza.kind)
        )
        if stanza.port not in automatic:
            machine.changed(f'{stanza.port} is configured although it is not "auto" in {PATH}')
        try:
            _read_stanza(machine, stanza, files)
        except ValueError:
            machine.left_out(what)


def _read_stanza(machine: Machine, stanza: _Stanza, files: Files) -> None:
    if stanza.kind and tuple(stanza.kind) not in _KINDS:
        raise ValueError(stanza.kind)
    given = dict(stanza.options)
    for key, value in stanza.options:
        if key == "address":
            machine.add_address(stanza.port, with_mask(value, given.get("netmask")))
        elif key == "gateway":
            via = address_of(value)
            route = KernelRoute(default_route(family_of(via)), int(given.get("metric", 0)))
            machine.add_route(route, [Hop(via, stanza.port)], replace=False)
        elif key == "mtu" and stanza.port in machine.ends:
            machine.ends[stanza.port].mtu = int(value)
        elif key in ("pre-up", "up", "post-up"):
            read_script(machine, value.replace("$IFACE", stanza.port), files)
        elif key not in ("netmask", "metric") and (key, value) not in (("accept_ra", "0"), ("autoconf", "0")):
            what = with_feature(f'"{key}" of {PATH}', f"{key} {value}")
            machine.left_out(what, harmless=key.startswith(_HARMLESS))
