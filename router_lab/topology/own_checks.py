"""Checks the routers' own configurations, as far as that needs no node.

The agent's file is checked in full. FRR and BIRD check theirs on a node: see `deploy.config_check`.
"""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from router_agent.config.effects import LOOPBACK, config_warnings
from router_agent.config.file import LIMIT_BYTES, ConfigFile
from router_agent.config.problems import ConfigError, Problem, shorten
from router_agent.config.schema import parse_settings, plain_data, stated_keys
from router_agent.config.tables import Reader
from router_agent.core.settings import Config, NoProtocol, SecurityMode
from router_lab.errors import InputError
from router_lab.topology.agent_file import merged
from router_lab.topology.own_files import KEY_MARKS, with_key
from router_lab.topology.plan import LAB_KEY, Daemon, Node, OwnText, Plan, Provider

_ANY_KEY = "k" * max(KEY_MARKS.values())  # the real one does not exist before the lab does
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f]")
# FRR takes any word in these places for an interface that may yet appear.
_FRR_INTERFACE = re.compile(r"\s*(?:interface|ip route [\d.]+/\d+)\s+(\S+)")
_FRR_NEXT_HOP = re.compile(r"(?i)null0|blackhole|reject|(?:(?:25[0-5]|2[0-4]\d|1?\d?\d)(?:\.|$)){4}|.*:.*:.*")


def check_own_configs(plan: Plan) -> list[str]:
    """Returns the warnings. Raises InputError with the problems of all routers."""
    problems: list[str] = []
    warnings: list[str] = []
    for node in plan.routers:
        if own := node.own_config:
            try:
                warnings += _check(node, own)
            except (ConfigError, InputError) as error:
                problems += str(error).splitlines()
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    return list(dict.fromkeys(warnings))


def _check(node: Node, own: OwnText) -> Iterator[str]:
    if len(own.text.encode()) > LIMIT_BYTES:
        raise InputError(f"{own.path}:{own.first_line}: a configuration has at most {LIMIT_BYTES:,} bytes.")
    if found := _CONTROL_CHARACTER.search(own.text):
        line = own.first_line + own.text.count("\n", 0, found.start())
        raise InputError(f"{own.path}:{line}: holds the control character U+{ord(found[0]):04X}. Remove it.")
    if node.daemon is Daemon.AGENT:
        yield from _check_agent(node, own)
    elif node.daemon is Daemon.FRR:
        for line, row in enumerate(own.text.split("\n"), own.first_line):
            named = _FRR_INTERFACE.match(row)
            if named and not _FRR_NEXT_HOP.fullmatch(named[1]) and (lack := _lack_of(node, named[1])):
                yield f"{own.path}:{line}: warning: {lack}"


def _check_agent(node: Node, own: OwnText) -> Iterator[str]:
    file = ConfigFile(own.path, "\n" * (own.first_line - 1) + with_key(own.text, _ANY_KEY))
    data = merged(_generated(node.routing), file.data) if node.routing else file.data
    try:
        config = parse_settings(data, read_key_files=False)  # they are files of the router
    except ConfigError as error:
        raise file.error(error.problems) from None
    if problems := [*_unfit_for_a_lab(config), *_missing_key_files(node, data)]:
        raise file.error(problems)
    stated = stated_keys(file.data)
    warnings = [each for each in config_warnings(config, stated) if not node.routing or each.path in stated]
    for index, interface in enumerate(config.interfaces):
        if lack := _lack_of(node, interface.name):
            warnings.append(Problem(("interfaces", index, "name"), lack))
    yield from (f"{place}: warning: {warning}" for place, warning in file.locate(warnings))


def _generated(config: Config) -> dict[str, Any]:
    """With a key as long as the one that the router will get, which a change of mode may refuse."""
    data = plain_data(config, defaults=True)
    if data["security"].get("key") == LAB_KEY and config.security.mode is not SecurityMode.MD5:
        data["security"]["key"] = _ANY_KEY
    return data


def _unfit_for_a_lab(config: Config) -> Iterator[Problem]:
    usual = Config()
    if config.control.socket != usual.control.socket:
        yield Problem(("control", "socket"), f"the lab needs it in its usual place, {usual.control.socket}")
    if config.state_dir != usual.state_dir:
        yield Problem(("state_dir",), f"the service can write only to {usual.state_dir}")
    if not config.interfaces and config.protocol is not NoProtocol.NONE:
        advice = ', or for BGP alone say protocol = "none"' * bool(config.bgp)
        yield Problem((), f"names no interface: add an [[interfaces]] table{advice}")


def _missing_key_files(node: Node, data: Mapping[str, Any]) -> Iterator[Problem]:
    """On a node that the lab makes, nothing but `files` can bring one before the agent starts."""
    security = Reader().read(data).get("security", {})
    if node.provider is Provider.SSH or security.get("mode") is SecurityMode.NONE:
        return
    for entry in (security, *security.get("accept", ())):
        if "key_file" in entry:
            inside = os.path.normpath(Path("/etc", entry["key_file"])).lstrip("/")
            path = node.files and node.files / inside
            if not (path and os.path.lexists(path) and path.lstat().st_mode & stat.S_IROTH):
                advice = f'put it in the node\'s "files" as {shorten(inside)}, readable by all'
                yield Problem((*entry.path, "key_file"), f"is read on the router: {advice}")


def _lack_of(node: Node, interface: str) -> str | None:
    names = [LOOPBACK, *(each.name for each in node.interfaces)]
    if interface in names or any(interface in command for command in node.startup):
        return None
    return f'"{node.name}" has no interface "{shorten(interface)}", only {", ".join(names)}.'
