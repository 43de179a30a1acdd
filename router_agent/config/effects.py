"""Which valid settings have no effect beside the others, and why."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

from router_agent.config.ospf import unused_in_areas
from router_agent.config.problems import KeyPath, Problem
from router_agent.core.addresses import Family
from router_agent.core.settings import (
    IPV6_PROTOCOLS,
    Config,
    CostMode,
    InterfaceSettings,
    NetworkType,
    NoProtocol,
    Redistribute,
    RedistributeRule,
    RipMetric,
    RoutingProtocol,
    SecurityMode,
    SessionProtocol,
)

LOOPBACK = "lo"
ALL_PASSIVE = "every interface is passive"

Reasons: TypeAlias = Iterator[tuple[KeyPath, str]]
"""Keys or whole tables, each with why it has no effect. A switch that is off gets its way, so it has none."""


def config_warnings(config: Config, stated: Iterable[KeyPath]) -> list[Problem]:
    """A warning for each of the `stated` keys that does not do what it says."""
    unused = unused_keys(config)
    found = [Problem(key, f"has no effect: {why}") for key in stated if (why := reason_for(key, unused))]
    return [*found, *capped_costs(config), *_idle_redistribution(config), *_cautions(config)]


def unused_keys(config: Config) -> dict[KeyPath, str]:
    """An interface's key is judged under its own protocol. Any other is unused if no protocol uses it."""
    shares = {protocol: _unused_under(config.only(protocol)) for protocol in config.protocols}
    found: dict[KeyPath, str] = {}
    for protocol, unused in shares.items():
        indexes = [i for i, each in enumerate(config.interfaces) if config.protocol_of(each) is protocol]
        for key, why in unused.items():
            if key[0] == "interfaces":
                found["interfaces", indexes[int(key[1])], *key[2:]] = why
            elif all(reason_for(key, other) for other in shares.values()):
                found.setdefault(key, why)
    for index, interface in enumerate(config.interfaces):
        if config.protocol_of(interface) is NoProtocol.NONE:
            keys = "cost capacity_mbps network area priority passive link_active neighbors"
            found.update(within(("interfaces", index), keys, 'the protocol is "none"'))
    if not config.bgp:
        return found
    from router_agent.config.bgp import unused_in_bgp

    return first_reasons(found.items(), unused_in_bgp(config.bgp, config))


def _unused_under(config: Config) -> dict[KeyPath, str]:
    if config.protocol is SessionProtocol.BGP:
        return first_reasons(_protocols(config), _beside_bgp(config), _keys(config))
    return first_reasons(_protocols(config), _ospf(config), _costs(config), _neighbors(config), _keys(config))


def first_reasons(*reasons: Iterable[tuple[KeyPath, str]]) -> dict[KeyPath, str]:
    found: dict[KeyPath, str] = {}
    for some in reasons:
        for key, why in some:
            found.setdefault(key, why)
    return found


def reason_for(key: KeyPath, unused: Mapping[KeyPath, str]) -> str | None:
    """The reason of the outermost table around `key` that has one, or else its own."""
    return next((unused[key[:end]] for end in range(1, len(key) + 1) if key[:end] in unused), None)


def within(table: KeyPath, keys: str, why: str) -> Reasons:
    """One reason for several keys of a table, which have spaces between them."""
    return (((*table, key), why) for key in keys.split())


def speaks(interface: InterfaceSettings) -> bool:
    return not interface.passive and interface.name != LOOPBACK


def carries_externals(config: Config) -> bool:
    """Whether routes from outside the protocol have a way in. A stub area takes none (RFC 2328 §3.6)."""
    stubs = {area.id for area in config.ospf.areas if area.stub and config.protocol is RoutingProtocol.OSPF}
    return any(interface.area not in stubs for interface in config.interfaces)


def capped_costs(config: Config) -> Iterator[Problem]:
    """Stated costs that RIP would take for "unreachable"."""
    highest = config.rip.infinity - 1
    for index, interface in enumerate(config.interfaces if config.rip.metric is RipMetric.COST else ()):
        runs_rip = config.protocol_of(interface) is RoutingProtocol.RIP
        if runs_rip and interface.name != LOOPBACK and (interface.cost or 0) > highest:
            message = f"counts as {highest}, and no route can cross it: rip.infinity is {highest + 1}"
            yield Problem(("interfaces", index, "cost"), message)


def _idle_redistribution(config: Config) -> Iterator[Problem]:
    for source, rule in config.redistributed.items():
        yield from (Problem(("redistribute",), text) for text in _unused_of_rule(config, rule))
        if not isinstance(source, Redistribute) and source not in config.protocols:
            why = "there is no [bgp] table" if source is SessionProtocol.BGP else "no interface runs it"
            yield Problem(("redistribute",), f'"{source}" has no effect: {why}')
        elif config.protocols == (source,):
            yield Problem(("redistribute",), f'"{source}" has no effect: no interface runs another protocol')


def _unused_of_rule(config: Config, rule: RedistributeRule) -> Iterator[str]:
    into, highest = {*config.protocols} - {rule.source}, config.rip.infinity - 1
    if rule.tag and into.isdisjoint((RoutingProtocol.OSPF, RoutingProtocol.RIP)):
        yield f'the tag of "{rule.source}" has no effect: only OSPF and RIP carry it'
    if RoutingProtocol.RIP in into and (rule.metric or 0) > highest:
        yield f'in RIP the metric of "{rule.source}" counts as {highest}: rip.infinity is {highest + 1}'


def _cautions(config: Config) -> Iterator[Problem]:
    for protocol in config.protocols if Family.IPV6 in config.families else ():
        if protocol not in IPV6_PROTOCOLS:
            yield Problem(("families",), f'"ipv6" has no effect on {protocol}, which carries only IPv4')
    if config.security.mode is SecurityMode.PLAIN:
        yield Problem(
            ("security", "mode"), '"plain" shows the key to anyone on the link: prefer "hmac-sha256"'
        )


def _protocols(config: Config) -> Reasons:
    if not config.default_originate:
        yield ("default_originate_always",), "default_originate is false"
    for other in RoutingProtocol:
        if other is not config.protocol:
            yield (other.value,), f"the protocol is {config.protocol}"
    if config.protocol is not RoutingProtocol.OSPF:
        why = f"only OSPF uses it, and the protocol is {config.protocol}"
        if config.protection.tunnels:
            yield ("protection", "tunnels"), why
        for index in range(len(config.interfaces)):
            yield from within(("interfaces", index), "area network priority neighbors", why)


def _beside_bgp(config: Config) -> Reasons:
    yield from within((), "cost_mode reference_mbps", "BGP has no costs")
    yield ("default_originate",), "in BGP, each neighbour has a default_originate of its own"
    if not config.bfd.enabled:
        yield from within(("bfd",), "interval_ms multiplier", "bfd.enabled is false")
        if config.security.mode is not SecurityMode.NONE:
            yield ("security",), "in BGP, each neighbour has a password of its own"


def _ospf(config: Config) -> Reasons:
    if config.protocol is not RoutingProtocol.OSPF:
        return
    yield from unused_in_areas(config)
    offers = [key for key in ("default_originate", "redistribute") if getattr(config, key)]
    if not offers:
        why = "there is no external route without default_originate or redistribute"
        yield from within(("ospf",), "external_type external_metric", why)
    elif not config.default_originate and all(rule.metric for rule in config.redistributed.values()):
        yield ("ospf", "external_metric"), "every entry of redistribute has a metric"
    if offers and not carries_externals(config):
        why = "the router is only in stub areas, which carry no external routes"
        yield from within((), " ".join(offers), why)
        yield from within(("ospf",), "external_type external_metric", why)


def _costs(config: Config) -> Reasons:
    if config.protocol is RoutingProtocol.RIP and config.rip.metric is RipMetric.HOPS:
        why = 'RIP counts hops unless rip.metric is "cost"'
        yield from within((), "cost_mode reference_mbps", why)
        for index in range(len(config.interfaces)):
            yield from within(("interfaces", index), "cost capacity_mbps", why)
    yield from unused_in_costs(config)


def unused_in_costs(config: Config) -> Reasons:
    """What the formula of `costs.static_cost` leaves out, under any protocol."""
    by_hops = 'cost_mode is "hops"' if config.cost_mode is CostMode.HOPS else None
    for index, interface in enumerate(config.interfaces):
        if interface.name == LOOPBACK:
            yield from within(("interfaces", index), "cost capacity_mbps", "a loopback's cost is fixed")
        elif why := "the interface has a cost" if interface.cost else by_hops:
            yield ("interfaces", index, "capacity_mbps"), why
    if all(interface.cost or interface.name == LOOPBACK for interface in config.interfaces):
        yield from within((), "cost_mode reference_mbps", "every interface has a cost")
    if by_hops:
        yield ("reference_mbps",), by_hops


def _neighbors(config: Config) -> Reasons:
    """Settings for speaking to other routers."""
    for index, interface in enumerate(config.interfaces):
        table = ("interfaces", index)
        if not speaks(interface):
            why = "the interface is passive" if interface.passive else "a loopback has no neighbours"
            yield from within(table, "network priority neighbors", why)
            if interface.bfd:
                yield (*table, "bfd"), why
            if not interface.passive:
                yield (*table, "passive"), why
        elif interface.network is not NetworkType.BROADCAST:
            yield (*table, "priority"), f"a {interface.network} network elects no designated router"
        if interface.bfd and not config.bfd.enabled:
            yield (*table, "bfd"), "bfd.enabled is false"
    if not any(map(speaks, config.interfaces)):
        yield from within(("ospf",), "hello_interval dead_interval retransmit_interval", ALL_PASSIVE)
        keys = "update_interval timeout garbage_interval split_horizon triggered_updates"
        yield from within(("rip",), keys, ALL_PASSIVE)
        yield from within(("gossip",), "interval expiry", ALL_PASSIVE)
    if not config.bfd.enabled:
        yield from within(("bfd",), "interval_ms multiplier", "bfd.enabled is false")
    elif not any(interface.bfd and speaks(interface) for interface in config.interfaces):
        yield ("bfd",), "every interface is passive or has bfd set to false"


def _keys(config: Config) -> Reasons:
    if config.security.mode is SecurityMode.NONE:
        yield from within(("security",), "key key_file key_id accept", 'security.mode is "none"')
    elif config.security.mode is SecurityMode.PLAIN and Family.IPV6 not in config.families:
        yield ("security", "key_id"), "a password has no id"
