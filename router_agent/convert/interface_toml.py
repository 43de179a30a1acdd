"""TOML with `[[interfaces]]` and a `key` that encrypts the router's packets.

People write the key at the end of the file. To TOML it is then the last interface's; they mean it for all.
"""

from dataclasses import fields
from typing import Any

from router_agent.config import Config, Problem
from router_agent.config.file import ConfigFile
from router_agent.config.problems import KeyPath, shorten
from router_agent.config.tables import canonical
from router_agent.convert.conversion import Conversion
from router_agent.core import values
from router_agent.core.settings import InterfaceSettings, SecurityMode


def read_interface_toml(conversion: Conversion) -> Config:
    """Every key that the agent knows is read as the agent would read it."""
    file = ConfigFile(conversion.path)
    keys: list[tuple[KeyPath, object]] = []

    def sift(table: Any, path: KeyPath, settings: type[Config | InterfaceSettings]) -> Any:
        if not isinstance(table, dict):
            return table
        known = {field.name for field in fields(settings)}
        for name, value in table.items():
            if canonical(name) == "key":
                keys.append(((*path, name), value))
            elif canonical(name) not in known:
                conversion.notes.append(f"left out: {shorten(name)}")
        return {name: value for name, value in table.items() if canonical(name) in known}

    top = file.data = sift(file.data, (), Config)
    for name, listed in top.items():
        if canonical(name) == "interfaces" and isinstance(listed, list):
            top[name] = [sift(table, (name, index), InterfaceSettings) for index, table in enumerate(listed)]
    if not keys:
        return file.settings()
    (path, key), *others = keys
    problems = [
        Problem(at, "differs from the first key; a router has one") for at, other in others if other != key
    ]
    if any(canonical(name) == "security" for name in top):
        problems.append(Problem(path, "cannot be used together with [security]"))
    try:
        values.SECRET.read(key)
    except values.BadValue as expected:
        problems.append(Problem(path, f"must be {expected}"))
    if problems:
        raise file.error(problems)
    conversion.notes.append("changed: the key encrypts on every interface, and only agents can read that")
    top["security"] = {"mode": SecurityMode.ENCRYPT.value, "key": key}
    return file.settings()
