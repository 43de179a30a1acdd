"""Reads a Kathará lab folder (kathara-lab.conf(5) and kathara-lab-dirs(7))."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from ipaddress import IPv6Interface
from pathlib import Path

from router_agent.config.problems import shorten
from router_lab.errors import InputError
from router_lab.files.yaml_file import MAX_PROBLEMS_SHOWN
from router_lab.importers.draft import Draft, End, Link, Node
from router_lab.importers.linux import Files, Machine, read_node
from router_lab.importers.linux.files import text_within
from router_lab.importers.notes import Notes
from router_lab.topology.families import Family

_SETTING = re.compile(r"(?P<device>\w+)(?:\s*\[\s*(?P<option>\w+)\s*\])?\s*=(?P<value>.*)")
_VALUE = re.compile(r"""(?:"([^"]*)"|'([^']*)'|([^\s"'#](?:[^"'#]*[^\s"'#])?)?)\s*(?:#.*)?""")

_HARMLESS_OPTIONS = (
    "image",
    "mem",
    "cpus",
    "port",
    "shell",
    "num_terms",
    "env",
    "ulimit",
    "privileged",
)


@dataclass(slots=True)
class _Device:
    node: Node
    domains: dict[int, str] = field(default_factory=dict)  # by interface number
    macs: dict[int, str] = field(default_factory=dict)
    image: str = ""
    has_ipv6: bool = True
    commands: list[str] = field(default_factory=list)


def read_kathara(conf: Path, text: str, as_is: bool, family: Family) -> Draft:
    folder = conf.absolute().parent
    draft = Draft(folder.resolve().name, as_is=as_is, family=family)
    devices = _read_conf(conf, text, draft)
    links: dict[str, Link] = {}
    for device in devices.values():
        draft.nodes.append(device.node)
        ends = []
        for number, domain in sorted(device.domains.items()):
            ends.append(End(device.node, f"eth{number}"))
            links.setdefault(domain, Link([], domain)).ends.append(ends[-1])
        _read_device(folder, device, Machine(device.node, ends, draft))
    draft.links = list(links.values())
    _note_unread(folder, conf, devices, draft.notes)
    return draft


def _read_conf(conf: Path, text: str, draft: Draft) -> dict[str, _Device]:
    devices: dict[str, _Device] = {}
    problems = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line.startswith("#"):
            continue
        setting = _SETTING.fullmatch(line)
        quoted = _VALUE.fullmatch(setting["value"].strip()) if setting else None
        value = "".join(quoted.groups("")).strip() if quoted else ""
        if setting and not setting["option"]:
            if setting["device"].upper() == "LAB_NAME" and value:
                draft.name = value
            else:
                draft.notes.left_out(setting["device"].upper(), harmless=True)
        elif not setting or not value:
            problems.append(f'{conf}:{number}: "{shorten(line)}" is not of the form device[option]=value.')
        else:
            device = devices.setdefault(setting["device"], _Device(Node(setting["device"])))
            if problem := _set(device, setting["option"].lower(), value, draft.notes):
                problems.append(f"{conf}:{number}: {problem}")
    if problems:
        raise InputError("\n".join(problems[:MAX_PROBLEMS_SHOWN]))
    return devices


def _set(device: _Device, option: str, value: str, notes: Notes) -> str | None:
    if not re.fullmatch("[0-9]{1,5}", option):
        if option in ("exec", "sysctl"):
            device.commands.append(value if option == "exec" else f"sysctl -w {value}")
        elif option == "ipv6":
            device.has_ipv6 = value.lower() != "false"
        else:
            device.image = value if option == "image" else device.image
            is_harmless = option in _HARMLESS_OPTIONS or value.lower() == "false"
            what = "the bridged link, which leaves the lab" if option == "bridged" else option
            notes.left_out(what, device.node.name, harmless=is_harmless)
        return None
    domain, _, mac = value.partition("/")
    if mac:
        device.macs[int(option)] = mac
        notes.left_out("MAC addresses", device.node.name, harmless=True)
    if device.domains.setdefault(int(option), domain) != domain:
        return f'interface {option} of "{shorten(device.node.name)}" is in two collision domains.'
    return None


def _read_device(folder: Path, device: _Device, machine: Machine) -> None:
    """Kathará lays the device's folder over its root, and runs the two scripts and then `exec`."""
    name, scripts = device.node.name, []
    for path in (folder / "shared.startup", folder / f"{name}.startup"):
        if (script := text_within(folder, path)) is not None:
            scripts.append(script)
        elif path.is_symlink():
            machine.left_out(f"file {path.name}, which is not in the source's folder")
    root = folder / name
    if root.is_symlink():
        machine.left_out("a device's folder that is a symbolic link")
    paths = [] if root.is_symlink() else sorted(path for path in root.rglob("*") if not path.is_dir())
    files = Files(folder, {str(path.relative_to(root)): path for path in paths})
    # Whole labs share one image, so only a vendor's tells a router from a host.
    image = "" if re.search("frr|quagga|bird", device.image) else device.image
    for number, mac in device.macs.items() if machine.family is Family.IPV6 else ():
        if re.fullmatch("[0-9a-fA-F]{2}(:[0-9a-fA-F]{2}){5}", mac):
            machine.add_address(f"eth{number}", _link_local(bytes.fromhex(mac.replace(":", ""))))
    if not device.has_ipv6:
        machine.without_ipv6.add("all")
    read_node(machine, [*scripts, *device.commands], files, image)
    if (device.node.has_lab_settings or device.node.config) and not machine.started - {"ifupdown"}:
        machine.changed(
            "the routing daemon runs, which the source leaves to be started by hand", harmless=True
        )


def _link_local(mac: bytes) -> IPv6Interface:
    """The address that Linux makes of it (RFC 4291 appendix A), which routes may name."""
    identifier = bytes([mac[0] ^ 2, *mac[1:3], 0xFF, 0xFE, *mac[3:]])
    return IPv6Interface((0xFE80 << 112 | int.from_bytes(identifier), 64))


def _note_unread(folder: Path, conf: Path, devices: dict[str, _Device], notes: Notes) -> None:
    known = {conf.name, "shared.startup", *devices, *(f"{name}.startup" for name in devices)}
    for entry in sorted(folder.iterdir()):
        is_part = entry.is_dir() or entry.suffix in (".startup", ".shutdown") or entry.stem == "lab"
        if is_part and entry.name not in known and not entry.name.startswith("."):
            # lab.ext joins collision domains to the host's networks.
            what = f"{'folder' if entry.is_dir() else 'file'} {entry.name}"
            notes.left_out(what, harmless=entry.name != "lab.ext")
