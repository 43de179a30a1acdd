"""The agent's settings that other daemons do not support. The limits are those of FRR 8.4 and BIRD 2.0.

A number outside a daemon's range becomes the nearest one inside it, with a warning. The rest is refused.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Set
from dataclasses import replace

from router_agent.config import Config, Problem
from router_agent.config.problems import KeyPath
from router_agent.core.addresses import Family
from router_agent.core.settings import (
    AreaSettings,
    CostMode,
    Key,
    NetworkType,
    RipSettings,
    RoutingProtocol,
    SecurityMode,
    SessionProtocol,
)
from router_agent.protocols.keys import DIGEST_SIZES
from router_lab.topology.bgp_limits import nearest_in_bird, unsupported_in_bgp
from router_lab.topology.plan import LAB_KEY, Daemon, Protocol

NO_BFD_IN_FRR_RIP = "FRR's RIP has no BFD"
SHORTEST_FRR_RIP_TIMER = 5
LONGEST_BIRD_TRAILER_KEY = 30  # RFC 7166 adds two bytes, and BIRD does not hash a key that then has over 32
_LONGEST_FRR_DEAD_INTERVAL = 65535
_LEAST_FRR_MULTIPLIER = 2
_SHORTEST_BIRD_RETRANSMIT = 2
_SHA256_BLOCK = 64
_HIGHEST_ISIS_PRIORITY = 127
_SPEAKS: Mapping[Daemon, Set[str]] = {
    Daemon.AGENT: {*RoutingProtocol, *SessionProtocol},
    Daemon.CUSTOM: set(RoutingProtocol),
    Daemon.FRR: {Protocol.OSPF, Protocol.RIP, Protocol.ISIS, Protocol.NONE, SessionProtocol.BGP},
    Daemon.BIRD: {Protocol.OSPF, Protocol.RIP, Protocol.NONE, SessionProtocol.BGP},
}
_FIXED_IN_RIP = {
    Daemon.FRR: ("metric", "triggered_updates", "infinity"),
    Daemon.BIRD: ("metric", "triggered_updates"),
}


def unsupported_settings(
    config: Config, daemon: Daemon, unnumbered_peers: Collection[Daemon]
) -> Iterator[Problem]:
    """Each message continues a sentence that begins like '"R1" runs frr, '."""
    mode = config.security.mode
    if daemon is not Daemon.AGENT and mode is SecurityMode.ENCRYPT:
        yield Problem(("security", "mode"), "and only the agent can encrypt")
    protocol = Protocol(config.protocol)
    for unknown in (each for each in config.protocols if each not in _SPEAKS[daemon]):
        able = " or ".join(other for other in _SPEAKS if unknown in _SPEAKS[other] and other != Daemon.CUSTOM)
        lack = "needs a protocol" if unknown == Protocol.NONE.value else f"does not speak {unknown}"
        yield Problem(("protocol",), f"which {lack}. Use {able}")
        return
    if daemon is Daemon.CUSTOM and config.protocols[1:]:
        yield Problem(("protocol",), f"which has one protocol, not {' and '.join(config.protocols)}")
    if daemon not in (Daemon.FRR, Daemon.BIRD):
        return
    if config.bgp:
        yield from unsupported_in_bgp(config.bgp, daemon)
    if daemon is Daemon.FRR:
        yield from _unsupported_in_frr(config)
        # It would work out the neighbour's MAC from its link-local address, which the lab chooses freely.
        if Daemon.FRR in unnumbered_peers and Family.IPV4 in config.families:
            yield Problem(
                (), "which cannot send IPv4 to another FRR over unnumbered BGP. Give that link a subnet"
            )
    if mode is SecurityMode.PLAIN and config.security.keys[1:]:
        yield Problem(("security", "accept"), "which has one plain password")
    if protocol is Protocol.ISIS:
        yield from _unsupported_in_isis(config)
    if daemon is Daemon.FRR and mode is SecurityMode.HMAC_SHA256:
        yield Problem(("security", "mode"), f"which has no {mode}; use md5")
    unfit = (place for place, secret in _secrets(config) if re.search(rb'[^!-~]|["?]', secret))
    for place in dict.fromkeys(unfit):
        yield Problem(place, 'whose keys must be ASCII with no space, quote or "?"')
    if any(neighbor.cost for own in config.interfaces for neighbor in own.neighbors):
        yield Problem((), 'which has no "neighbor_costs"')
    if RoutingProtocol.RIP not in config.protocols:
        return
    for key in _FIXED_IN_RIP[daemon]:
        if getattr(config.rip, key) != getattr(RipSettings(), key):
            yield Problem(("rip", key), f"where rip.{key} cannot be changed")
    for key in ("update_interval", "timeout", "garbage_interval") if daemon is Daemon.FRR else ():
        if getattr(config.rip, key) < SHORTEST_FRR_RIP_TIMER:
            yield Problem(("rip", key), f"where rip.{key} is at least {SHORTEST_FRR_RIP_TIMER}")


def _secrets(config: Config) -> Iterator[tuple[KeyPath, bytes]]:
    """Those that the user chose."""
    for key in config.security.keys:
        if key.secret != LAB_KEY.encode():
            yield ("security", "key"), key.secret
    for index, neighbor in enumerate(config.bgp.neighbors if config.bgp else ()):
        yield ("bgp", "neighbors", index, "password"), neighbor.password or b""


def _unsupported_in_frr(config: Config) -> Iterator[Problem]:
    if config.follows_own_default and RoutingProtocol.RIP in config.protocols:
        yield Problem(("default_originate_always",), "whose RIP offers the default route always or never")
    if not _runs_ospf3(config):
        return
    if config.ospf.virtual_links:
        yield Problem(("ospf", "virtual_links"), "whose OSPFv3 has no virtual links")
    for own in config.interfaces:
        if own.network is NetworkType.POINT_TO_MULTIPOINT and config.protocol_of(own) is RoutingProtocol.OSPF:
            yield Problem((), f"whose OSPFv3 has no point-to-multipoint network for {own.name}")


def _runs_ospf3(config: Config) -> bool:
    return Family.IPV6 in config.families and RoutingProtocol.OSPF in config.protocols


def _with_common_trailer(
    config: Config, in_lab: Set[Daemon], is_asked_for: bool, changes: list[Problem]
) -> Config:
    """OSPFv3 is signed only if all of the lab's daemons can check the signatures."""
    is_long = any(len(key.secret) > LONGEST_BIRD_TRAILER_KEY for key in config.security.keys)
    if Daemon.FRR in in_lab:
        why = "FRR 8.4's authentication trailer differs from the RFC's" * is_asked_for
    elif Daemon.BIRD in in_lab and is_long:
        why = f"BIRD's authentication trailer takes a key of at most {LONGEST_BIRD_TRAILER_KEY} bytes"
    else:
        return config
    if why:
        message = f'"authentication_trailer" has no effect: {why}, so no router signs OSPFv3'
        changes.append(Problem(("ospf", "authentication_trailer"), message))
    return replace(config, ospf=replace(config.ospf, authentication_trailer=False))


def _unsupported_in_isis(config: Config) -> Iterator[Problem]:
    for own in config.interfaces:
        if own.network is NetworkType.POINT_TO_MULTIPOINT:
            yield Problem((), f"and IS-IS has no point-to-multipoint network for {own.name}")
        if own.priority > _HIGHEST_ISIS_PRIORITY:
            yield Problem((), f"and IS-IS has no priority over {_HIGHEST_ISIS_PRIORITY} for {own.name}")


def nearest_supported(
    config: Config,
    daemon: Daemon,
    in_lab: Set[Daemon],
    asks_for_bfd: bool,
    lab_protocols: Collection[Protocol],
    asks_for_trailer: bool,
) -> tuple[Config, list[Problem]]:
    """The nearest settings that `daemon` takes, and a warning for each change.

    A setting on which neighbours must agree is changed on every router of the lab, whichever daemon it runs.
    """
    changes: list[Problem] = []
    if Daemon.FRR in in_lab and Protocol.OSPF in {*config.protocols, *lab_protocols}:
        config = _for_lab_with_frr(config, changes)
    if _runs_ospf3(config) and config.security.mode.is_in_packets and config.ospf.authentication_trailer:
        config = _with_common_trailer(config, in_lab, asks_for_trailer, changes)
    if Protocol(config.protocol) is Protocol.ISIS:  # its HMAC-MD5 has one key, with no id (RFC 5304)
        keys = tuple(replace(key, id=1) for key in config.security.keys[:1])
        config = replace(config, security=replace(config.security, keys=keys))
    if daemon is Daemon.FRR:
        config = _for_frr(config, changes, asks_for_bfd)
    if daemon is Daemon.BIRD:
        config = _for_bird(config, changes)
        config = replace(config, bgp=config.bgp and nearest_in_bird(config.bgp, changes))
    if daemon is not Daemon.AGENT and config.cost_mode is CostMode.AVAILABLE:
        message = f'only the agent measures load: under {daemon}, cost_mode "available" acts as "capacity"'
        changes.append(Problem(("cost_mode",), message))
    return config, changes


def is_hashed_for_bird(key: Key) -> bool:
    """RFC 5709 §3.3 hashes a key that is longer than the digest, and BIRD only one longer than a block."""
    return DIGEST_SIZES[SecurityMode.HMAC_SHA256] < len(key.secret) <= _SHA256_BLOCK


def _for_lab_with_frr(config: Config, changes: list[Problem]) -> Config:
    ospf, keys, longest = config.ospf, config.security.keys, _LONGEST_FRR_DEAD_INTERVAL
    if ospf.dead_interval > longest:
        ospf = replace(ospf, dead_interval=longest, hello_interval=min(ospf.hello_interval, longest - 1))
        message = f"FRR has no ospf.dead_interval over {longest}, so the lab uses {longest}"
        changes.append(Problem(("ospf", "dead_interval"), message))
    ids = [key.id for key in keys]
    if 0 in ids and (free := max(set(range(1, 256)) - set(ids), default=0)):
        keys = tuple(replace(key, id=key.id or free) for key in keys)
        message = f"FRR's OSPF has no key_id 0, so the lab uses {free} for that key"
        changes.append(Problem(("security", "accept" if ids[0] else "key_id"), message))
    return replace(config, ospf=ospf, security=replace(config.security, keys=keys))


def _for_frr(config: Config, changes: list[Problem], asks_for_bfd: bool) -> Config:
    bfd, least = config.bfd, _LEAST_FRR_MULTIPLIER
    for index, area in enumerate(config.ospf.areas if _runs_ospf3(config) else ()):
        if area.nssa:
            message = "FRR's OSPFv3 may miss a route that another router translates out of an NSSA"
            changes.append(Problem(("ospf", "areas", index, "nssa"), message))
        is_summary = area.stub or not area.summary
        if is_summary and area.default_cost not in (1, AreaSettings(area.id).default_cost):
            message = "in IPv6, FRR offers this area the default route at cost 1"
            changes.append(Problem(("ospf", "areas", index, "default_cost"), message))
    if bfd.enabled and config.protocols == (RoutingProtocol.RIP,):
        bfd = replace(bfd, enabled=False)
        if asks_for_bfd:  # the lab's own default causes no warning
            changes.append(
                Problem(("bfd", "enabled"), f'"agent.bfd.enabled" has no effect: {NO_BFD_IN_FRR_RIP}')
            )
    if bfd.enabled and bfd.multiplier < least:
        bfd = replace(bfd, multiplier=least)
        message = f"FRR has no bfd.multiplier under {least}, so it gets {least}"
        changes.append(Problem(("bfd", "multiplier"), message))
    interfaces = tuple(
        replace(each, bfd=False) if bfd.enabled and config.protocol_of(each) is RoutingProtocol.RIP else each
        for each in config.interfaces
    )
    return replace(config, bfd=bfd, interfaces=interfaces)


def _for_bird(config: Config, changes: list[Problem]) -> Config:
    if any(map(is_hashed_for_bird, config.security.keys)):
        message = (
            "BIRD does not hash a key of 33 to 64 bytes as RFC 5709 says, so it gets the key's SHA-256 "
            "digest. A key of up to 32 bytes is the same for every daemon"
        )
        changes.append(Problem(("security", "key"), message))
    if RoutingProtocol.OSPF not in config.protocols:
        return config
    ospf, shortest = config.ospf, _SHORTEST_BIRD_RETRANSMIT
    if ospf.retransmit_interval < shortest:
        ospf = replace(ospf, retransmit_interval=shortest)
        message = f"BIRD has no ospf.retransmit_interval under {shortest}, so it gets {shortest}"
        changes.append(Problem(("ospf", "retransmit_interval"), message))
    joined = {interface.area for interface in config.interfaces}
    for index, area in enumerate(ospf.areas):
        if area.default_cost == 0 and not area.is_normal and area.id in joined:
            message = "BIRD has no default_cost of 0, so it gets 1"
            changes.append(Problem(("ospf", "areas", index, "default_cost"), message))
    areas = tuple(replace(area, default_cost=area.default_cost or 1) for area in ospf.areas)
    return replace(config, ospf=replace(ospf, areas=areas))
