"""Reads a Kathará lab folder (kathara-lab.conf(5) and kathara-lab-dirs(7))."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from router_agent.config.problems import shorten
from router_lab.errors import InputError
from router_lab.files.yaml_file import MAX_PROBLEMS_SHOWN
from router_lab.importers.draft import Draft, End, Link, Node, Notes
from router_lab.importers.machine import FRR_FILES, ROUTING_SOFTWARE, Machine, protocol_of, text_within

_SETTING = re.compile(r"(?P<device>\w+)(?:\s*\[\s*(?P<option>\w+)\s*\])?\s*=(?P<value>.*)")
_VALUE = re.compile(r"""(?:"([^"]*)"|'([^']*)'|([^\s"'#](?:[^"'#]*[^\s"'#])?)?)\s*(?:#.*)?""")


@dataclass(slots=True)
class _Device:
    node: Node
    domains: dict[int, str] = field(default_factory=dict)  # by interface number
    options: list[str] = field(default_factory=list)


def read_kathara(conf: Path, text: str) -> Draft:
    folder = conf.absolute().parent
    draft = Draft(folder.resolve().name)
    devices = _read_conf(conf, text, draft)
    links: dict[str, Link] = {}
    machines, read = [], {conf.name}
    for name, device in devices.items():
        draft.nodes.append(device.node)
        ends = []
        for number, domain in sorted(device.domains.items()):
            ends.append(End(device.node, f"eth{number}"))
            links.setdefault(domain, Link([], domain)).ends.append(ends[-1])
        machines.append(Machine(device.node, ends, draft.notes))
        commands = [option.removeprefix("exec=") for option in device.options if option.startswith("exec=")]
        machines[-1].read_commands("\n".join(commands))
        hints = [*device.options, *_read_files(folder, name, machines[-1], read)]
        device.node.is_client = len(ends) < 2 and not any(map(ROUTING_SOFTWARE.search, hints))
    draft.links = list(links.values())
    draft.protocol = protocol_of(machines, draft.notes)
    _note_unread(folder, devices, read, draft.notes)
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
                draft.notes.left_out(setting["device"].upper())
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
        device.options.append(f"{option}={value}")
        if option != "exec":
            notes.left_out(option, device.node.name)
        return None
    domain, _, mac = value.partition("/")
    if mac:
        notes.left_out("MAC addresses", device.node.name)
    if device.domains.setdefault(int(option), domain) != domain:
        return f'interface {option} of "{shorten(device.node.name)}" is in two collision domains.'
    return None


def _read_files(folder: Path, name: str, machine: Machine, read: set[str]) -> list[str]:
    """Reads a device's files into `machine`. Gives what in them may show that it is a router."""
    hints = []
    for script in ("shared.startup", f"{name}.startup"):
        if (text := text_within(folder, folder / script)) is not None:
            machine.read_commands(text)
            hints += [line for line in text.splitlines() if not line.lstrip().startswith("#")]
            read.add(script)
    for path in (f"{name}/etc/{suite}/{file}" for suite in ("frr", "quagga", "zebra") for file in FRR_FILES):
        if (text := text_within(folder, folder / path)) is not None:
            machine.read_frr(text)
            hints.append(path)
            read.add(path)
    return hints


def _note_unread(folder: Path, devices: dict[str, _Device], read: set[str], notes: Notes) -> None:
    for entry in sorted(folder.iterdir()):
        if entry.name in devices and entry.is_dir() and not entry.is_symlink():
            for path in sorted(entry.rglob("*")):
                if not path.is_dir() and str(path.relative_to(folder)) not in read:
                    notes.left_out(f"file {path.relative_to(entry)}", entry.name)
        elif entry.name not in read and not entry.name.startswith("."):
            is_part = entry.is_dir() or entry.suffix in (".startup", ".shutdown") or entry.stem == "lab"
            if is_part:
                notes.left_out(f"{'folder' if entry.is_dir() else 'file'} {entry.name}")
