"""Each router's routing settings: the lab's defaults, then the links, then the file's `agent` keys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from ipaddress import IPv4Address
from typing import Any

from router_agent.config import Config, ConfigError, parse_settings
from router_agent.config.problems import did_you_mean
from router_agent.core.settings import NetworkType, RoutingProtocol, SecurityMode, Timers
from router_agent.protocols.registry import PROTOCOLS
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology import daemon_limits
from router_lab.topology.plan import (
    LAB_KEY,
    Daemon,
    ForeignConfig,
    Interface,
    Link,
    Protocol,
    by_any_name,
    recast,
)
from router_lab.topology.schema import TopologySpec

LAB_DEFAULTS: Mapping[str, Any] = {
    "ospf": {"hello_interval": 1, "retransmit_interval": 2},
    "rip": {"update_interval": daemon_limits.SHORTEST_FRR_RIP_TIMER, "garbage_interval": 20},
    "bfd": {"enabled": True, "interval_ms": 300, "multiplier": 3},
}
# An emulated VM can stall for a second or two while it starts a program.
EMULATED_DEFAULTS: Mapping[str, Any] = {
    "ospf": {"hello_interval": 2, "retransmit_interval": 4},
    "bfd": {"interval_ms": 1000},
}
_ISIS_TIMERS, _EMULATED_ISIS_TIMERS = Timers(1, 4), Timers(2, 8)
UNSTATED_CAPACITY_MBPS = 10_000  # so that costs do not depend on the speed that a provider's devices claim
_SET_BY_THE_LAB = {
    "name": "it is the node's name",
    "router_id": 'it is the node\'s "loopback"',
    "protocol": 'set "protocol" beside "agent"',
    "state_dir": "the service has its own",
    "bgp": 'a lab does not plan BGP sessions. Give the router its own "config"',
}


class Routing:
    """Works out the settings of one topology's routers."""

    def __init__(
        self, file: YamlFile, spec: TopologySpec, links: Mapping[str, Link], emulated: bool, keyless: bool
    ) -> None:
        self._defaults = _merge(LAB_DEFAULTS, EMULATED_DEFAULTS if emulated else {})
        self._isis_timers = _EMULATED_ISIS_TIMERS if emulated else _ISIS_TIMERS
        self._file, self._spec, self._links = file, spec, links
        self._link_specs = dict(zip(links, spec.links, strict=True))
        self._speakers = {
            name: [end for end in link.ends if self._is_routed(end)] for name, link in links.items()
        }
        self._daemons = frozenset(map(spec.daemon_of, spec.nodes))
        self._keyless = keyless

    def settings(
        self, name: str, hostname: str, loopback: IPv4Address, interfaces: Sequence[Interface]
    ) -> Config | None:
        """The settings of router `name`, or None if it runs no daemon, has its own, or they are wrong."""
        if (daemon := self._spec.daemon_of(name)) is Daemon.NONE or self._spec.nodes[name].config:
            return None
        stated = _merge(self._spec.agent, self._spec.nodes[name].agent)
        for key in stated.keys() & _SET_BY_THE_LAB.keys():
            self._complain(name, (key,), f'"{key}" cannot be set under "agent": {_SET_BY_THE_LAB[key]}.')
        if isinstance(control := stated.get("control"), dict) and "socket" in control:
            self._complain(
                name, ("control", "socket"), "the lab needs the control socket in its usual place."
            )
        protocol = self._spec.protocol_of(name)
        is_foreign = protocol in (Protocol.ISIS, Protocol.NONE)
        mode = SecurityMode.NONE if self._keyless else _strongest_security(protocol, self._daemons)
        data = _merge(self._defaults, {"security": {"mode": mode.value}}, stated)
        data |= {
            "name": hostname,
            "router_id": str(loopback),
            "protocol": None if is_foreign else protocol.value,
        }
        data["interfaces"] = self._interfaces(name, interfaces, stated.get("interfaces", []))
        data["security"] = _with_lab_key(data["security"])
        try:
            config = parse_settings(data, directory=str(self._file.path.parent))
        except ConfigError as error:
            for problem in error.problems:
                path = _as_stated(problem.path, data, stated)
                self._complain(name, path, f"agent.{problem._replace(path=path)}")
            return None
        if is_foreign:
            config = self._as_foreign(config, protocol)
        for problem in daemon_limits.unsupported_settings(config, daemon):
            self._complain(name, problem.path, f'"{name}" runs {daemon}, {problem.message}.')
        asks_for_bfd = "enabled" in stated.get("bfd", ())
        config, changes = daemon_limits.nearest_supported(config, daemon, self._daemons, asks_for_bfd)
        for change in changes:
            self._file.warn(place_of_setting(self._spec, name, change.path), f"{change.message}.")
        return config

    def _as_foreign(self, config: Config, protocol: Protocol) -> Config:
        if protocol is Protocol.NONE:  # the user's `extra_config` is all that the daemon does
            return ForeignConfig(config.name, config.router_id)
        return recast(config, ForeignConfig, protocol=protocol, hellos=self._isis_timers)

    def _complain(self, name: str, path: KeyPath, message: str) -> None:
        self._file.complain(place_of_setting(self._spec, name, path), message)

    def _is_routed(self, end: Interface) -> bool:
        routed = self._spec.is_routed(self._link_specs[end.link], end.node)
        return routed and self._spec.daemon_of(end.node) is not Daemon.NONE

    def _interfaces(self, name: str, interfaces: Sequence[Interface], stated: Any) -> list[dict[str, Any]]:
        listed = {end.name: self._interface(end) for end in interfaces if self._is_routed(end)}
        # The loopback keeps a border router in the backbone, whatever happens to its links.
        areas = [IPv4Address(entry["area"]) for entry in listed.values()]
        listed = {"lo": {"name": "lo", "area": str(min(areas, default=IPv4Address(0)))}} | listed
        if not isinstance(stated, list) or not all(isinstance(entry, dict) for entry in stated):
            self._complain(name, ("interfaces",), '"interfaces" must be a list of mappings with a "name".')
            stated = []
        for index, entry in enumerate(stated):
            wanted = str(entry.get("name", ""))
            if own := by_any_name(interfaces).get(wanted):
                wanted = own.name
            if wanted in listed:
                listed[wanted] |= entry | {"name": wanted}
            else:
                message = f'"{name}" has no routed interface "{wanted}".{did_you_mean(wanted, listed)}'
                self._complain(name, ("interfaces", index), message)
        return list(listed.values())

    def _interface(self, own: Interface) -> dict[str, Any]:
        link = self._link_specs[own.link]
        end = link.nodes[own.node]
        speakers = self._speakers[own.link]
        # When FRR's IS-IS loses the only other router of a broadcast link, it goes on advertising that one.
        ends = speakers if self._spec.protocol_of(own.node) is Protocol.ISIS else self._links[own.link].ends
        between_routers = len(ends) == len(speakers) == 2
        network = link.network or (NetworkType.POINT_TO_POINT if between_routers else NetworkType.BROADCAST)
        passive = link.passive if end.passive is None else end.passive
        entry: dict[str, Any] = {
            "name": own.name,
            "area": str(link.area),
            "network": network.value,
            "capacity_mbps": link.capacity_mbps or UNSTATED_CAPACITY_MBPS,
            "passive": len(speakers) == 1 if passive is None else passive,
            "cost": end.cost or link.cost,
            "priority": end.priority,
        }
        if network is NetworkType.POINT_TO_MULTIPOINT:
            entry["neighbors"] = [
                _without_nones({"address": str(other.address.ip), "cost": end.neighbor_costs.get(other.node)})
                for other in speakers
                if other != own
            ]
        elif end.neighbor_costs:
            self._file.complain(
                ("links", list(self._links).index(own.link)),
                f'"neighbor_costs" needs "network: point-to-multipoint" on link "{own.link}".',
            )
        return _without_nones(entry)


def place_of_setting(spec: TopologySpec, name: str, path: KeyPath) -> KeyPath:
    """Where the file states a router's setting most exactly: under the node's `agent`, or the file's."""
    if path == ("protocol",):
        own_key = next((key for key in ("daemon", "protocol") if getattr(spec.nodes[name], key)), None)
        return ("nodes", name, own_key) if own_key else path

    def depth(value: Any, keys: KeyPath = path) -> int:
        has_first = keys and isinstance(value, dict) and keys[0] in value
        return 1 + depth(value[keys[0]], keys[1:]) if has_first else 0

    own, shared = depth(spec.nodes[name].agent), depth(spec.agent)
    return ("agent", *path) if shared > own else ("nodes", name, "agent", *path)


def _as_stated(path: KeyPath, data: Mapping[str, Any], stated: Mapping[str, Any]) -> KeyPath:
    """A router's settings list all of its interfaces, and the file only those that it changes."""
    match path, stated.get("interfaces"):
        case ("interfaces", int(index), *rest), list(entries):
            for number, entry in enumerate(entries):
                if isinstance(entry, dict) and entry.get("name") == data["interfaces"][index]["name"]:
                    return ("interfaces", number, *rest)
    return path


def _strongest_security(protocol: Protocol, daemons: Set[Daemon]) -> SecurityMode:
    """The default: the protocol's own authentication that every daemon has. Without any, encryption."""
    if protocol is Protocol.NONE:
        return SecurityMode.NONE
    if protocol is not Protocol.ISIS and not PROTOCOLS[RoutingProtocol(protocol)].authenticates:
        return SecurityMode.ENCRYPT if daemons <= {Daemon.AGENT, Daemon.NONE} else SecurityMode.NONE
    return SecurityMode.MD5 if Daemon.FRR in daemons else SecurityMode.HMAC_SHA256  # FRR 8.4 has only MD5


def _without_nones(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if value is not None}


def _merge(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Later layers win, key by key within tables."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            below = merged.get(key)
            if isinstance(value, dict):
                value = _merge(below if isinstance(below, dict) else {}, value)
            merged[key] = value
    return merged


def _with_lab_key(security: Any) -> Any:
    """A key that is not stated is the lab's."""
    if isinstance(security, list):
        return [_with_lab_key(entry) for entry in security]
    if not isinstance(security, dict):
        return security
    default = {} if "key_file" in security else {"key": LAB_KEY}
    accepted = {"accept": _with_lab_key(security["accept"])} if "accept" in security else {}
    return default | security | accepted
