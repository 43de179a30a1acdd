"""From plain data to settings and back, with the rules that hold between keys."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from router_agent.config.ospf import ospf_problems
from router_agent.config.problems import ConfigError, KeyPath, Problem
from router_agent.config.tables import (
    ROOT,
    Entry,
    ListOf,
    Reader,
    Shape,
    Table,
    WordOrTable,
    field_of,
    keys_in,
)
from router_agent.config.text import UnreadableText, read_text
from router_agent.core import settings, values
from router_agent.core.addresses import BACKBONE, Family
from router_agent.core.settings import Config, Key, NetworkType, Redistribute, RoutingProtocol, SecurityMode
from router_agent.protocols.registry import PROTOCOLS

_LONGEST_KEY = 1024
_SHORT_KEYS = {SecurityMode.PLAIN: 8, SecurityMode.MD5: 16}  # RFC 2328 §D.2, §D.3


def parse_settings(data: Mapping[str, Any], *, read_key_files: bool = True, directory: str = "") -> Config:
    """Validate plain data. Raises `ConfigError` with every problem in it.

    A relative `key_file` is looked for in `directory`. Without `read_key_files`, as on a machine other than
    the router, such keys are left out of the result.
    """
    reader = Reader()
    config: Config = _build(reader, reader.read(data), directory if read_key_files else None)
    if problems := reader.problems or protocol_problems(config):
        raise ConfigError(problems)
    return config


def plain_data(config: Config, *, defaults: bool) -> dict[str, Any]:
    """The reverse of `parse_settings`. Without `defaults`, keys that need not be stated are left out."""

    def plain(shape: Shape, value: Any) -> Any:
        if isinstance(shape, WordOrTable):
            shape = shape.word if isinstance(value, str) else shape.table
        if isinstance(shape, ListOf):
            return [plain(shape.item, item) for item in value]
        if not isinstance(shape, Table):
            return shape.write(value)
        if shape.settings is settings.SecurityTable:
            value = _security_table(value)
        stated = {key.name for key in fields(value) if getattr(value, key.name) != key.default}
        if isinstance(value, settings.ProtocolSettings) and value.TIMERS.interval in stated:
            stated.add(value.TIMERS.silence)  # or else it would follow the interval
        return {
            key: plain(inner, item)
            for key, inner in shape.keys.items()
            if (item := getattr(value, field_of(key))) is not None and (defaults or field_of(key) in stated)
        }

    return dict(plain(ROOT, config))


def stated_keys(data: Mapping[str, Any]) -> list[KeyPath]:
    """The keys that have a value in data for `parse_settings`."""
    return list(keys_in(ROOT, data))


def protocol_problems(config: Config) -> list[Problem]:
    """Settings that are good in themselves, but that a chosen protocol cannot carry."""
    problems: list[Problem] = []
    if config.bgp:
        from router_agent.config.bgp import bgp_problems

        problems += bgp_problems(config.bgp, config)
    problems += [*ospf_problems(config), *_family_problems(config)]
    if not config.protocols:
        problems.append(Problem(("protocol",), '"none" needs a [bgp] table, or an interface with a protocol'))
    if len(config.redistributed) < len(config.redistribute):
        problems.append(Problem(("redistribute",), "has one source both as a word and as a table"))
    has_gossip_name = not config.name or re.fullmatch(settings.GOSSIP_NAME, config.name)
    if RoutingProtocol.GOSSIP in config.protocols and not has_gossip_name:
        problems.append(Problem(("name",), "must be ASCII with no comma or brace, for gossip to carry it"))
    if (mode := config.security.mode).is_in_packets:
        for name in (each for each in config.protocols if not PROTOCOLS[each].authenticates):
            problems.append(Problem(("security", "mode"), f'{name} has no room for "{mode}": use "encrypt"'))
    if mode is SecurityMode.PLAIN and RoutingProtocol.RIP in config.protocols:
        problems.append(Problem(("security", "mode"), '"plain" is only for OSPF: for RIP, use "md5"'))
    return problems


def _family_problems(config: Config) -> Iterator[Problem]:
    if not config.families:
        yield Problem(("families",), 'needs "ipv4", "ipv6" or both')
    elif Family.IPV4 not in config.families:
        for name in (each for each in config.protocols if each not in settings.IPV6_PROTOCOLS):
            yield Problem(("families",), f'{name} carries only IPv4: add "ipv4"')
        if not config.router_id:
            yield Problem(("families",), "IPv6 alone needs a router_id, as no IPv4 address can lend one")
    for i, interface in enumerate(config.interfaces):
        for j, neighbor in enumerate(interface.neighbors):
            if (family := neighbor.address.family) not in config.families:
                yield Problem(("interfaces", i, "neighbors", j, "address"), f'needs "{family}" in families')


def _build(reader: Reader, value: Any, directory: str | None) -> Any:
    """The settings of what was read: a dataclass for each table, and a tuple for each list."""
    if isinstance(value, list):
        _refuse_repeats(reader, (item for item in value if isinstance(item, Entry)))
        return tuple(dict.fromkeys(_build(reader, item, directory) for item in value))
    if not isinstance(value, Entry):
        return value
    match kind := value.table.settings:
        case settings.SecurityTable:
            return _security(reader, value, directory)
        case settings.AreaSettings:
            _check_area(reader, value)
        case settings.InterfaceSettings:
            _check_interface(reader, value)
        case settings.RedistributeRule if "tag" in value and not isinstance(value["source"], Redistribute):
            why = "a protocol's routes need their tag to keep them from looping"
            reader.complain((*value.path, "tag"), f'is only for "connected" and "static": {why}')
    if issubclass(kind, settings.ProtocolSettings):
        _settle_timeout(reader, value, *kind.TIMERS)
    return kind(**{field_of(key): _build(reader, item, directory) for key, item in value.items()})


def _refuse_repeats(reader: Reader, entries: Iterable[Entry], key: str | None = None) -> None:
    """No two entries may have the same value of `key`, which by default is their required key."""
    seen = set()
    for entry in entries:
        if name := key or entry.table.required:
            if entry[name] in seen:
                reader.complain((*entry.path, name), f"is the same as an earlier {name}")
            seen.add(entry[name])


def _settle_timeout(reader: Reader, table: Entry, interval: str, timeout: str, intervals: int) -> None:
    """What is repeated at an interval must last for longer than that."""
    if interval in table:
        table.setdefault(timeout, intervals * table[interval])
    defaults = {field.name: field.default for field in fields(table.table.settings)}
    every, lasts = (table.get(key, defaults[key]) for key in (interval, timeout))
    if lasts <= every and not table.refused(interval):
        reader.complain((*table.path, timeout), f"must be longer than {interval} ({every}), not {lasts}")


def _check_area(reader: Reader, area: Entry) -> None:
    if area["id"] == BACKBONE and area.get("stub"):
        reader.complain((*area.path, "stub"), "the backbone, area 0, cannot be a stub area")
    if area.get("summary") is False and not any(
        area.get(key) or area.refused(key) for key in ("stub", "nssa")
    ):
        reader.complain(
            (*area.path, "summary"), "can be false only in an area with stub = true or nssa = true"
        )


def _check_interface(reader: Reader, interface: Entry) -> None:
    multipoint = interface.get("network") is NetworkType.POINT_TO_MULTIPOINT
    if interface.get("neighbors") and not multipoint and not interface.refused("network"):
        reader.complain((*interface.path, "neighbors"), 'needs network = "point-to-multipoint"')


def _security(reader: Reader, security: Entry, directory: str | None) -> settings.SecuritySettings:
    if security.given and "mode" not in security.given:
        reader.complain(security.path, 'needs the key "mode": without it the keys would go unused')
    mode = security.get("mode", SecurityMode.NONE)
    if mode is SecurityMode.NONE:
        return settings.SecuritySettings()
    security.setdefault("key_id", settings.SecurityTable().key_id)
    entries = [security, *security.get("accept", ())]
    _refuse_repeats(reader, entries, "key_id")
    keys = (_key(reader, entry, mode, directory) for entry in entries)
    return settings.SecuritySettings(mode, tuple(key for key in keys if key))


def _security_table(security: settings.SecuritySettings) -> settings.SecurityTable:
    if not security.keys:
        return settings.SecurityTable(security.mode)
    signing, *others = security.keys
    accepted = tuple(settings.AcceptedKeyTable(key.id, key.secret) for key in others)
    return settings.SecurityTable(security.mode, signing.id, signing.secret, accept=accepted)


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
            secret = values.SECRET.read(read_text(path, 4 * _LONGEST_KEY).strip())
        except UnreadableText as error:
            reader.complain(where, str(error))
        except values.BadValue as expected:
            reader.complain(where, f"{path}: must be {expected}")
    if secret is None:
        return None
    longest = _SHORT_KEYS.get(mode, _LONGEST_KEY)
    if len(secret) > longest:
        reader.complain(where, f'a key for mode "{mode}" has at most {longest} bytes')
    return Key(entry["key_id"], secret)
