"""Each router's routing settings: the lab's defaults, then the links, then the file's `agent` keys."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from ipaddress import IPv4Address
from typing import Any

from router_agent.config import Config, ConfigError, parse_settings
from router_agent.config.problems import Problem, did_you_mean
from router_agent.core.settings import NetworkType, SecurityMode, Timers
from router_agent.protocols.registry import PROTOCOLS
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology import daemon_limits
from router_lab.topology.address_plan import AddressPlan
from router_lab.topology.bgp import BgpSession
from router_lab.topology.bgp_settings import BgpTables, selected
from router_lab.topology.families import Address
from router_lab.topology.plan import LAB_KEY, Daemon, ForeignConfig, Interface, Protocol, by_any_name, recast
from router_lab.topology.schema import TopologySpec

LAB_DEFAULTS: Mapping[str, Any] = {
    "ospf": {"hello_interval": 1, "retransmit_interval": 2},
    "rip": {"update_interval": daemon_limits.SHORTEST_FRR_RIP_TIMER, "garbage_interval": 20},
    "bgp": {"keepalive_interval": 2, "connect_retry": 1},
    "bfd": {"enabled": True, "interval_ms": 300, "multiplier": 3},
    "protection": {"tunnels": True},
}
# An emulated VM can stall for a second or two while it starts a program.
EMULATED_DEFAULTS: Mapping[str, Any] = {
    "ospf": {"hello_interval": 2, "retransmit_interval": 4},
    "bgp": {"keepalive_interval": 4, "connect_retry": 2},
    "bfd": {"interval_ms": 1000},
}
_ISIS_TIMERS, _EMULATED_ISIS_TIMERS = Timers(1, 4), Timers(2, 8)
UNSTATED_CAPACITY_MBPS = 10_000  # so that costs do not depend on the speed that a provider's devices claim
_SET_BY_THE_LAB = {
    "name": "it is the node's name",
    "router_id": 'it is the node\'s "loopback"',
    "protocol": 'set "protocol" beside "agent"',
    "families": 'set "families" at the top of the file',
    "state_dir": "the service has its own",
}


class Routing:
    """Works out the settings of one topology's routers."""

    def __init__(
        self,
        file: YamlFile,
        spec: TopologySpec,
        networks: Sequence[AddressPlan],
        emulated: bool,
        keyless: bool,
    ) -> None:
        self._defaults = _merge(LAB_DEFAULTS, EMULATED_DEFAULTS if emulated else {})
        self._isis_timers = _EMULATED_ISIS_TIMERS if emulated else _ISIS_TIMERS
        links = networks[0].links
        self._sessions = {  # an unnumbered one is in both families
            name: list(dict.fromkeys(session for each in networks for session in each.sessions_of[name]))
            for name in spec.nodes
        }
        self._file, self._spec, self._links, self._networks = file, spec, links, networks
        self._link_index = {name: index for index, name in enumerate(links)}
        self._bgp = BgpTables(spec, links, self._sessions, self._complain)
        self._speakers = {
            name: [end for end in link.ends if self._is_routed(end)] for name, link in links.items()
        }
        self._daemons = frozenset(map(spec.daemon_of, spec.nodes))
        self._igps = spec.protocols.of_the_lab()
        self._security = SecurityMode.NONE if keyless else _strongest_security(self._igps, self._daemons)

    def settings(self, name: str, hostname: str, router_id: Address) -> Config | None:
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
        protocol, runs_bgp = self._spec.protocols.main(name), self._spec.nodes[name].as_ is not None
        is_foreign = protocol is Protocol.ISIS or (protocol is Protocol.NONE and not runs_bgp)
        # With no IGP there is nothing to sign, but neighbours that encrypt also authenticate their BFD.
        has_use_for_it = protocol is not Protocol.NONE or (
            runs_bgp and self._security is SecurityMode.ENCRYPT
        )
        mode = self._security if has_use_for_it else SecurityMode.NONE
        data = _merge(self._defaults, {"security": {"mode": mode.value}}, stated)
        data |= {
            "name": hostname,
            "router_id": str(router_id),
            "families": [family.value for family in self._spec.families],
            "protocol": None if is_foreign else protocol.value,
        }
        data["interfaces"] = self._interfaces(
            name, self._networks[0].interfaces[name], stated.get("interfaces", [])
        )
        loopbacks = [each.loopbacks[name] for each in self._networks if name in each.loopbacks]
        interfaces = [own for each in self._networks for own in each.interfaces[name]]
        data["bgp"] = self._bgp.table(name, loopbacks, interfaces, data["bgp"]) if runs_bgp else None
        data["security"] = _with_lab_key(data["security"])
        try:
            config = parse_settings(data, directory=str(self._file.path.parent))
        except ConfigError as error:
            for problem in error.problems:
                path = _as_stated(problem.path, data, stated, self._sessions[name])
                self._complain(name, path, f"agent.{problem._replace(path=path)}")
            return None
        if not all(isinstance(entry, str) for entry in config.redistribute):
            why = "a table is for an agent with its own `config`, which the lab does not predict"
            self._complain(
                name, ("redistribute",), f'agent.redistribute takes words, such as "static": {why}.'
            )
            return None
        if is_foreign:
            config = self._as_foreign(config, protocol)
        far = {self._spec.daemon_of(each.remote.node) for each in self._sessions[name] if each.is_unnumbered}
        for problem in daemon_limits.unsupported_settings(config, daemon, far):
            path = _as_stated(problem.path, data, stated, self._sessions[name])
            self._complain(name, path, f'"{name}" runs {daemon}, {problem.message}.')
        asks_for_bfd = "enabled" in stated.get("bfd", ())
        asks_for_trailer = "security" in stated or "authentication_trailer" in stated.get("ospf", ())
        config, changes = daemon_limits.nearest_supported(
            config, daemon, self._daemons, asks_for_bfd, self._igps, asks_for_trailer
        )
        if config.security.mode is SecurityMode.PLAIN:
            changes.append(Problem(("security", "mode"), '"plain" shows the key to anyone on the link'))
        for change in changes:
            self._file.warn(place_of_setting(self._spec, name, change.path), f"{change.message}.")
        return config

    def _as_foreign(self, config: Config, protocol: Protocol) -> Config:
        if protocol is Protocol.NONE:  # the user's `extra_config` is all that the daemon does
            return ForeignConfig(config.name, config.router_id, families=config.families)
        return recast(config, ForeignConfig, protocol=protocol, hellos=self._isis_timers)

    def _complain(self, name: str, path: KeyPath, message: str) -> None:
        self._file.complain(place_of_setting(self._spec, name, path), message)

    def _is_routed(self, end: Interface) -> bool:
        return (
            self._protocol_on(end) is not Protocol.NONE and self._spec.daemon_of(end.node) is not Daemon.NONE
        )

    def _protocol_on(self, end: Interface) -> Protocol:
        return self._spec.protocols.on(self._link_index[end.link], end.node)

    def _interfaces(self, name: str, interfaces: Sequence[Interface], stated: Any) -> list[dict[str, Any]]:
        listed = {end.name: self._interface(end) for end in interfaces if self._is_routed(end)}
        # The loopback keeps a border router in the backbone, whatever happens to its links.
        areas = [IPv4Address(entry["area"]) for entry in listed.values() if "protocol" not in entry]
        if self._spec.protocols.main(name) is not Protocol.NONE:
            listed = {"lo": {"name": "lo", "area": str(min(areas, default=IPv4Address(0)))}} | listed
        if not isinstance(stated, list) or not all(isinstance(entry, dict) for entry in stated):
            self._complain(name, ("interfaces",), '"interfaces" must be a list of mappings with a "name".')
            stated = []
        for index, entry in enumerate(stated):
            wanted = str(entry.get("name", ""))
            if own := by_any_name(interfaces).get(wanted):
                wanted = own.name
            if "protocol" in entry:
                self._complain(name, ("interfaces", index, "protocol"), 'set "protocol" on the link instead.')
            elif wanted in listed:
                listed[wanted] |= entry | {"name": wanted}
            else:
                message = f'"{name}" has no routed interface "{wanted}".{did_you_mean(wanted, listed)}'
                self._complain(name, ("interfaces", index), message)
        return list(listed.values())

    def _interface(self, own: Interface) -> dict[str, Any]:
        link, protocol = self._spec.links[self._link_index[own.link]], self._protocol_on(own)
        end = link.nodes[own.node]
        speakers = self._speakers[own.link]
        # When FRR's IS-IS loses the only other router of a broadcast link, it goes on advertising that one.
        ends = speakers if protocol is Protocol.ISIS else self._links[own.link].ends
        between_routers = len(ends) == len(speakers) == 2
        network = link.network or (
            NetworkType.POINT_TO_POINT if between_routers or link.unnumbered else NetworkType.BROADCAST
        )
        passive = link.passive if end.passive is None else end.passive
        entry: dict[str, Any] = {
            "name": own.name,
            "protocol": None if protocol is self._spec.protocols.main(own.node) else protocol.value,
            "area": str(link.area),
            "network": network.value,
            "capacity_mbps": link.capacity_mbps or UNSTATED_CAPACITY_MBPS,
            "passive": len(speakers) == 1 if passive is None else passive,
            "cost": self._spec.costs.get(own.link, {}).get(own.node) or end.cost or link.cost,
            "priority": end.priority,
        }
        if network is NetworkType.POINT_TO_MULTIPOINT:
            entry["neighbors"] = [
                _without_nones({"address": str(other.next_hop), "cost": end.neighbor_costs.get(other.node)})
                for network in self._networks
                for other in network.links[own.link].ends
                if other != own and other in speakers
            ]
        elif end.neighbor_costs:
            self._file.complain(
                ("links", self._link_index[own.link]),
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


def _as_stated(
    path: KeyPath, data: Mapping[str, Any], stated: Mapping[str, Any], sessions: Sequence[BgpSession]
) -> KeyPath:
    """A router's settings list all of its interfaces and neighbours, and the file those that it changes."""
    match path, stated:
        case ("bgp", "neighbors", int(index), key, *rest), {"bgp": {"neighbors": list(entries)}}:
            for number, entry in reversed(list(enumerate(entries))):
                if isinstance(entry, dict) and key in entry and index in selected(entry, sessions):
                    return ("bgp", "neighbors", number, key, *rest)
        case ("interfaces", int(index), *rest), {"interfaces": list(entries)}:
            for number, entry in enumerate(entries):
                if isinstance(entry, dict) and entry.get("name") == data["interfaces"][index]["name"]:
                    return ("interfaces", number, *rest)
    return path


def _strongest_security(protocols: Sequence[Protocol], daemons: Set[Daemon]) -> SecurityMode:
    """The default: the protocols' own authentication that every daemon has. Without any, encryption."""
    if not protocols:
        return SecurityMode.NONE
    if not all(PROTOCOLS[each].authenticates for each in protocols if each is not Protocol.ISIS):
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
