"""A router's settings as plain data for the templates, in the shape of the agent's file, with real keys."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Set
from typing import Any

import tomli_w

from router_agent.config.effects import carries_externals, unused_keys
from router_agent.config.problems import KeyPath
from router_agent.config.schema import plain_data
from router_agent.core.addresses import BACKBONE
from router_agent.core.redistribution import LEFT_EVERY_PROTOCOL
from router_agent.core.settings import (
    Config,
    Key,
    NetworkType,
    RoutingProtocol,
    SecurityMode,
    SecuritySettings,
    SessionProtocol,
)
from router_lab.deploy.bgp_policy import neighbors_of
from router_lab.deploy.redistribution import (
    born_in_rip,
    copies_in,
    protocols_of,
    sources_for,
    subnets_in,
    subnets_of,
)
from router_lab.errors import LabError
from router_lab.host.spec import ETHERNET_MTU
from router_lab.remote.access import Access
from router_lab.topology import Daemon, Node, Plan, Protocol
from router_lab.topology.daemon_limits import LONGEST_BIRD_TRAILER_KEY, is_hashed_for_bird
from router_lab.topology.families import Family, default_route, key_in
from router_lab.topology.own_files import KEY_MARKS, with_key
from router_lab.topology.plan import LAB_KEY

_KEY_BYTES = {SecurityMode.MD5: 16, SecurityMode.PLAIN: 8}
_LLC_BYTES = 3


def daemon_settings(plan: Plan, name: str) -> dict[str, Any]:
    node = plan.nodes[name]
    if (config := node.routing) is None:
        raise LabError(f'node "{name}" runs no routing daemon.')
    settings = plain_data(config, defaults=True)
    settings["security"] = _security(plan, config.security, node.daemon)
    if node.daemon is not Daemon.AGENT:
        return _for_frr_or_bird(plan, name, config, settings)
    if config.bgp:  # a neighbour has many keys, and most keep their defaults
        settings["bgp"]["neighbors"] = plain_data(config, defaults=False)["bgp"].get("neighbors", [])
    # Leave out the keys that the agent would warn about. cost_mode stays, since `verify` compares it.
    kept = {("cost_mode",)} if config.cost_mode is not Config().cost_mode else set()
    return dict(_without(unused_keys(config).keys() - kept, settings))


def secret_keys(plan: Plan, host: str) -> list[str]:
    """The keys that a host's templates are given, as they are written."""
    node = plan.nodes.get(host)
    if node is None:
        return []
    access = Access(plan.name)
    entries = []
    if node.own_config:
        entries += [{"key": with_key(mark, access.routing_key.read_text())} for mark in KEY_MARKS]
    if node.routing:
        security = _security(plan, node.routing.security, node.daemon)
        entries += [security, *security.get("accept", ())]
    if node.bgp:
        entries += [{"key": each.password.decode()} for each in node.bgp.neighbors if each.password]
    return [entry[form] for entry in entries for form in ("key", "digest") if form in entry]


def toml_value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + "}"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip()


def _lsp_bytes(plan: Plan) -> int:
    """IS-IS cannot fragment an LSP on its way, so each must fit the smallest link, behind an LLC header."""
    return min([ETHERNET_MTU, *(link.mtu for link in plan.links.values() if link.mtu)]) - _LLC_BYTES


def _for_frr_or_bird(plan: Plan, name: str, config: Config, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings as the first family's main IGP sees them. "views" has each family's, "igps" each IGP's."""
    if Protocol.ISIS in plan.nodes[name].protocols:
        settings |= {"timers": config.timers._asdict(), "lsp_bytes": _lsp_bytes(plan)}
    if config.bgp:
        pairs = zip(settings["bgp"]["neighbors"], neighbors_of(plan, name, config.bgp), strict=True)
        settings["bgp"]["neighbors"] = [keys | more for keys, more in pairs]
    views = [_in_family(view, view.nodes[name], config, settings) for view in plan.views]
    return views[0] | {"views": views}


def _in_family(plan: Plan, node: Node, config: Config, whole: dict[str, Any]) -> dict[str, Any]:
    subnets, is_ipv6 = subnets_of(node), plan.family is Family.IPV6

    def ours(prefixes: list[str]) -> list[str]:
        return [each for each in prefixes if (":" in each) == is_ipv6]

    settings: dict[str, Any] = (
        whole
        | {
            "family": plan.family.value,
            "suffix": "6" * is_ipv6,  # of the names in a configuration
            "ip": "ipv6" if is_ipv6 else "ip",  # as FRR's commands begin
            "default": str(default_route(plan.family)),
            "loopback": str(node.address),
            "static_routes": [
                {"to": str(each.to), "via": bool(each.via), "floats": each.floats} for each in node.routes
            ],
            "protocols": protocols_of(node),
            # BIRD then needs a filter that tells each kind of route from the others.
            "is_mixed": bool(config.bgp or node.protocols[1:] or is_ipv6 or config.follows_own_default),
            "inactive_prefixes": [
                str(subnets[each.name])
                for each in config.interfaces
                if not each.link_active and each.name in subnets
            ],
            "ospf": whole["ospf"]
            | {"areas": [each | {"ranges": ours(each["ranges"])} for each in whole["ospf"]["areas"]]},
            "interfaces": [
                each | {"neighbors": [far for far in each["neighbors"] if ours([far["address"]])]}
                for each in whole["interfaces"]
            ],
        }
    )
    if bgp := whole.get("bgp"):
        settings["bgp"] = bgp | {
            "announce": ours(bgp["announce"]),
            "networks": ours(bgp["networks"]),
            "aggregates": [each for each in bgp["aggregates"] if ours([each["prefix"]])],
            "sources": sources_for(plan, node, SessionProtocol.BGP),
            "has_copies": any(SessionProtocol.BGP in copies_in(plan, node, igp) for igp in node.protocols),
            "tag_of_redistributed": LEFT_EVERY_PROTOCOL,
        }
    main, *others = (
        settings | _igp(plan, node, config, protocol, settings["interfaces"])
        for protocol in node.protocols or [Protocol.NONE]
    )
    return main | {"igps": [main, *others] if node.protocols else []}


def _igp(
    plan: Plan, node: Node, config: Config, protocol: Protocol, interfaces: list[dict[str, Any]]
) -> dict[str, Any]:
    """Which routes to offer and install: the agent works that out, and FRR and BIRD must be told."""
    active = tuple(each for each in config.interfaces if node.protocol_on(each.name) is protocol)
    is_in_stubs = protocol is Protocol.OSPF and not carries_externals(
        dataclasses.replace(config, protocol=RoutingProtocol.OSPF, interfaces=active)
    )
    has_rip_copies = Protocol.OSPF in node.protocols and Protocol.RIP in copies_in(plan, node, Protocol.OSPF)
    return {
        "protocol": protocol.value,
        "instance": f"lab_{protocol}" if protocol in node.protocols[1:] else key_in(plan.family, "lab"),
        "interfaces": [each for each in interfaces if each.get("protocol", config.protocol) == protocol],
        "subnets": subnets_in(node, protocol),
        "carries_externals": bool(active) and not is_in_stubs,
        "multipoint_prefixes": [
            str(subnets_of(node)[each.name])
            for each in active
            if each.network is NetworkType.POINT_TO_MULTIPOINT and each.name in subnets_of(node)
        ],
        "is_border": len({each.area for each in active} | {BACKBONE for _ in config.ospf.virtual_links}) > 1,
        "sources": sources_for(plan, node, protocol),
        "copies": copies_in(plan, node, protocol),
        "born_in_rip": born_in_rip(plan) if has_rip_copies else [],
    }


def _without(unused: Set[KeyPath], value: Any, path: KeyPath = ()) -> Any:
    if not isinstance(value, dict | list):
        return value
    items = value.items() if isinstance(value, dict) else enumerate(value)
    left = {key: _without(unused, item, (*path, key)) for key, item in items if (*path, key) not in unused}
    return left if isinstance(value, dict) else list(left.values())


def _lab_key(plan: Plan, mode: SecurityMode) -> str:
    """As much of it as every router can use."""
    key = Access(plan.name).routing_key.read_text().strip()
    has_bird_v3 = Family.IPV6 in plan.families and any(each.daemon is Daemon.BIRD for each in plan.routers)
    return key[: _KEY_BYTES.get(mode, LONGEST_BIRD_TRAILER_KEY if has_bird_v3 else None)]


def _security(plan: Plan, security: SecuritySettings, daemon: Daemon) -> dict[str, Any]:
    def entry(key: Key) -> dict[str, Any]:
        secret = key.secret.decode()
        if secret == LAB_KEY:
            secret = _lab_key(plan, security.mode)
        if daemon is Daemon.BIRD and is_hashed_for_bird(key):
            return {"key_id": key.id, "digest": hashlib.sha256(key.secret).digest().hex(":")}
        return {"key_id": key.id, "key": secret}

    if security.mode is SecurityMode.NONE:
        return {"mode": security.mode.value}
    signing, *accepted = map(entry, security.keys)
    return {"mode": security.mode.value, **signing, "accept": accepted}
