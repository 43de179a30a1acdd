"""Which keys a configuration has, and the rules between them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from router_agent.config import values
from router_agent.config.problems import ConfigError, KeyPath, Problem
from router_agent.config.tables import Entry, ListOf, Reader, Table, keys_in
from router_agent.config.text import UnreadableText, read_text
from router_agent.core.settings import (
    GOSSIP_NAME,
    AreaSettings,
    BfdSettings,
    Config,
    ControlSettings,
    CostMode,
    GossipSettings,
    InterfaceSettings,
    Key,
    NeighborSettings,
    NetworkType,
    OspfSettings,
    Redistribute,
    RipMetric,
    RipSettings,
    RoutingProtocol,
    SecurityMode,
    SecuritySettings,
    SplitHorizon,
)

_DEFAULT_KEY_ID = 1
_LONGEST_KEY = 1024
_LONGEST_MD5_KEY = 16  # RFC 2328 §D.3
_HELLOS_UNTIL_DEAD = 4  # RFC 2328 §C.3
_ROUNDS_UNTIL_EXPIRY = 6  # RFC 2453 §3.8, and gossip's too

_COST = values.integer(1, 65535)
_PORT = values.integer(1, 65535)
_SECONDS = values.integer(1, 65535)
_PATH = values.text("a path", 4000)
_KEY = {"key_id": values.integer(0, 255), "key": values.secret, "key_file": _PATH}


def _split_horizon(value: object) -> SplitHorizon:
    """People write "off" as false too."""
    return values.choice(SplitHorizon)("off" if value is False else value)


_AREA = Table(
    {
        "id": values.area_id,
        "stub": values.boolean,
        "summary": values.boolean,
        "default_cost": values.integer(0, 0xFFFFFE),
    },
    required="id",
)
_INTERFACE = Table(
    {
        "name": values.interface_name,
        "cost": _COST,
        "capacity_mbps": values.megabits,
        "network": values.choice(NetworkType),
        "area": values.area_id,
        "priority": values.integer(0, 255),
        "passive": values.boolean,
        "link_active": values.boolean,
        "bfd": values.boolean,
        "neighbors": ListOf(Table({"address": values.host_address, "cost": _COST}, required="address"), 1024),
    },
    required="name",
)
_ROOT = Table(
    {
        "name": values.text("a name", 255),
        "router_id": values.router_id,
        "protocol": values.choice(RoutingProtocol),
        "state_dir": _PATH,
        "listen_port": _PORT,
        "default_originate": values.boolean,
        "redistribute": ListOf(values.choice(Redistribute), 16),
        "cost_mode": values.choice(CostMode),
        "reference_mbps": values.megabits,
        "control": Table({"socket": values.text("a path", 107), "port": _PORT}),
        "ospf": Table(
            {
                "hello_interval": _SECONDS,
                "dead_interval": values.integer(1, 65535 * _HELLOS_UNTIL_DEAD),
                "retransmit_interval": _SECONDS,
                "external_type": values.integer(1, 2),
                "external_metric": values.integer(0, 0xFFFFFE),
                "areas": ListOf(_AREA, 1024),
            }
        ),
        "rip": Table(
            {
                "update_interval": _SECONDS,
                "timeout": values.integer(1, 65535 * _ROUNDS_UNTIL_EXPIRY),
                "garbage_interval": _SECONDS,
                "split_horizon": _split_horizon,
                "metric": values.choice(RipMetric),
                "infinity": values.integer(2, 65535),
                "triggered_updates": values.boolean,
            }
        ),
        "gossip": Table({"interval": _SECONDS, "expiry": values.integer(1, 65535 * _ROUNDS_UNTIL_EXPIRY)}),
        "bfd": Table(
            {
                "enabled": values.boolean,
                "interval_ms": values.integer(10, 60_000),
                "multiplier": values.integer(1, 255),
            }
        ),
        "security": Table(
            {
                "mode": values.choice(SecurityMode),
                **_KEY,
                "accept": ListOf(Table(_KEY, required="key_id"), 255),
            },
            secret=True,
        ),
        "interfaces": ListOf(_INTERFACE, 1024),
    }
)


def parse_settings(data: Mapping[str, Any], *, read_key_files: bool = True, directory: str = "") -> Config:
    """Validate plain data. Raises `ConfigError` with every problem in it.

    A relative `key_file` is looked for in `directory`. Without `read_key_files`, as on a machine other than
    the router, such keys are left out of the result.
    """
    reader = Reader(_ROOT)
    top = reader.read(data)
    top["redistribute"] = tuple(dict.fromkeys(top.get("redistribute", ())))
    top["control"] = ControlSettings(**top.get("control", {}))
    top["bfd"] = BfdSettings(**top.get("bfd", {}))
    top["ospf"] = _ospf(reader, top.get("ospf", Entry()))
    top["rip"] = RipSettings(
        **_rounds(reader, top.get("rip", Entry()), RipSettings(), "update_interval", "timeout")
    )
    top["gossip"] = GossipSettings(
        **_rounds(reader, top.get("gossip", Entry()), GossipSettings(), "interval", "expiry")
    )
    top["security"] = _security(reader, top.get("security", Entry()), directory if read_key_files else None)
    top["interfaces"] = _interfaces(reader, top.get("interfaces", ()))
    config = Config(**top)
    if problems := reader.problems or protocol_problems(config):
        raise ConfigError(problems)
    return config


def stated_keys(data: Mapping[str, Any]) -> list[KeyPath]:
    """The keys that have a value in data for `parse_settings`."""
    return list(keys_in(_ROOT, data))


def protocol_problems(config: Config) -> list[Problem]:
    """Settings that are good in themselves, but that the chosen protocol cannot carry."""
    problems = []
    if config.protocol is RoutingProtocol.GOSSIP:
        if config.name and not re.fullmatch(GOSSIP_NAME, config.name):
            problems.append(
                Problem(("name",), "must be ASCII with no comma or brace, for gossip to carry it")
            )
        if (mode := config.security.mode) not in (SecurityMode.NONE, SecurityMode.ENCRYPT):
            problems.append(Problem(("security", "mode"), f'gossip has no room for "{mode}": use "encrypt"'))
    return problems


def _rounds(reader: Reader, table: Entry, defaults: object, interval: str, expiry: str) -> Entry:
    """What is repeated at an interval must last for longer than that."""
    if interval in table:
        table.setdefault(expiry, _ROUNDS_UNTIL_EXPIRY * table[interval])
    every, lasts = (table.get(key, getattr(defaults, key)) for key in (interval, expiry))
    if lasts <= every and not table.refused(interval):
        reader.complain((*table.path, expiry), f"must be longer than {interval} ({every}), not {lasts}")
    return table


def _refuse_repeats(reader: Reader, entries: Iterable[Entry], key: str) -> None:
    seen = set()
    for entry in entries:
        if entry[key] in seen:
            reader.complain((*entry.path, key), f"is the same as an earlier {key}")
        seen.add(entry[key])


def _ospf(reader: Reader, ospf: Entry) -> OspfSettings:
    areas = ospf.get("areas", ())
    _refuse_repeats(reader, areas, "id")
    for area in areas:
        if area["id"] == 0 and area.get("stub"):
            reader.complain((*area.path, "stub"), "the backbone, area 0, cannot be a stub area")
        if area.get("summary") is False and not area.get("stub") and not area.refused("stub"):
            reader.complain((*area.path, "summary"), "can be false only in an area with stub = true")
    ospf["areas"] = tuple(AreaSettings(**area) for area in areas)
    if "hello_interval" in ospf:
        ospf.setdefault("dead_interval", _HELLOS_UNTIL_DEAD * ospf["hello_interval"])
    settings = OspfSettings(**ospf)
    if settings.dead_interval <= settings.hello_interval and not ospf.refused("hello_interval"):
        reader.complain(
            (*ospf.path, "dead_interval"),
            f"must be longer than hello_interval ({settings.hello_interval}), not {settings.dead_interval}",
        )
    return settings


def _interfaces(reader: Reader, interfaces: Iterable[Entry]) -> tuple[InterfaceSettings, ...]:
    _refuse_repeats(reader, interfaces, "name")
    for interface in interfaces:
        neighbors = interface.get("neighbors", ())
        _refuse_repeats(reader, neighbors, "address")
        multipoint = interface.get("network") is NetworkType.POINT_TO_MULTIPOINT
        if neighbors and not multipoint and not interface.refused("network"):
            reader.complain((*interface.path, "neighbors"), 'needs network = "point-to-multipoint"')
        interface["neighbors"] = tuple(NeighborSettings(**neighbor) for neighbor in neighbors)
    return tuple(InterfaceSettings(**interface) for interface in interfaces)


def _security(reader: Reader, security: Entry, directory: str | None) -> SecuritySettings:
    if security.given and "mode" not in security.given:
        reader.complain(security.path, 'needs the key "mode": without it the keys would go unused')
    mode = security.get("mode", SecurityMode.NONE)
    if mode is SecurityMode.NONE:
        return SecuritySettings()
    security.setdefault("key_id", _DEFAULT_KEY_ID)
    entries = [security, *security.get("accept", ())]
    _refuse_repeats(reader, entries, "key_id")
    keys = (_key(reader, entry, mode, directory) for entry in entries)
    return SecuritySettings(mode, tuple(key for key in keys if key))


def _key(reader: Reader, entry: Entry, mode: SecurityMode, directory: str | None) -> Key | None:
    sources = entry.given & {"key", "key_file"}
    if len(sources) != 1:
        reader.complain(entry.path, f'mode "{mode}" needs "key" or "key_file"' + ", not both" * bool(sources))
        return None
    (source,) = sources
    where, secret = (*entry.path, source), entry.get("key")
    if "key_file" in entry and directory is not None:
        path = Path(directory, entry["key_file"])
        try:
            secret = values.secret(read_text(path, 4 * _LONGEST_KEY).strip())
        except UnreadableText as error:
            reader.complain(where, str(error))
        except values.BadValue as expected:
            reader.complain(where, f"{path}: must be {expected}")
    if secret is None:
        return None
    longest = _LONGEST_MD5_KEY if mode is SecurityMode.MD5 else _LONGEST_KEY
    if len(secret) > longest:
        reader.complain(where, f'a key for mode "{mode}" has at most {longest} bytes')
    return Key(entry["key_id"], secret)
