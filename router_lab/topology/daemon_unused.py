"""Which of a router's settings have no effect under its daemon, and why."""

from __future__ import annotations

from dataclasses import replace

from router_agent.config import Config, effects
from router_agent.config.effects import Reasons, within
from router_agent.core.settings import OspfSettings, RoutingProtocol, SecurityMode
from router_lab.files.yaml_file import KeyPath
from router_lab.topology.daemon_limits import NO_BFD_IN_FRR_RIP
from router_lab.topology.plan import Daemon, Protocol


def unused_by(daemon: Daemon, config: Config) -> dict[KeyPath, str]:
    if Protocol(config.protocol) is Protocol.ISIS:  # its links have the keys of OSPF's
        as_ospf = replace(config, protocol=RoutingProtocol.OSPF, ospf=OspfSettings())
        return unused_by(daemon, as_ospf) | dict(_unused_in_isis(config))
    if daemon is Daemon.AGENT:
        return effects.unused_keys(config)
    if daemon is Daemon.CUSTOM:
        return effects.first_reasons(
            _agent_only_keys(config), _not_passed_to_custom(config), _unused_in_custom_costs(config)
        )
    return effects.first_reasons(
        _agent_only_keys(config), _unused_by_frr_or_bird(daemon, config), effects.unused_keys(config).items()
    )


def _agent_only_keys(config: Config) -> Reasons:
    yield from within((), "listen_port control protection", "only the agent uses it")
    for index, interface in enumerate(config.interfaces):
        if not interface.link_active:
            keys = "cost capacity_mbps network area priority passive bfd neighbors"
            yield from within(("interfaces", index), keys, "link_active is false")


def _unused_by_frr_or_bird(daemon: Daemon, config: Config) -> Reasons:
    if config.security.mode is not SecurityMode.NONE and not any(map(effects.speaks, config.interfaces)):
        yield ("security",), effects.ALL_PASSIVE
    yield ("bgp", "drain_time"), "only the agent drains its sessions before it stops"
    if daemon is Daemon.BIRD:
        return
    for index, interface in enumerate(config.interfaces):
        if config.protocol_of(interface) is RoutingProtocol.OSPF:
            yield ("interfaces", index, "neighbors"), "FRR finds its neighbours by multicast"
        elif interface.bfd or config.protocols[1:]:
            yield ("interfaces", index, "bfd"), NO_BFD_IN_FRR_RIP
    if config.protocols == (RoutingProtocol.RIP,):
        yield from within(("bfd",), "interval_ms multiplier", NO_BFD_IN_FRR_RIP)


def _unused_in_isis(config: Config) -> Reasons:
    yield from within((), " ".join(RoutingProtocol), "the protocol is isis")
    yield from within(("security",), "key_id accept", "IS-IS has one key, with no id")
    for index in range(len(config.interfaces)):
        yield ("interfaces", index, "area"), "the lab's IS-IS has one level and one area"


def _not_passed_to_custom(config: Config) -> Reasons:
    """What `custom_daemon.config_of` leaves out."""
    why = "a custom daemon is not told of it"
    yield from within((), " ".join(RoutingProtocol), why)
    yield from within(("bfd",), "interval_ms multiplier", why)
    yield from within(("security",), "key key_file key_id accept", why)
    switches: dict[KeyPath, object] = {
        ("redistribute",): config.redistribute,
        ("bfd", "enabled"): config.bfd.enabled,
        ("default_originate_always",): not config.default_originate_always,
        ("security", "mode"): config.security.mode is not SecurityMode.NONE,
    }
    for index, interface in enumerate(config.interfaces):
        if interface.name == effects.LOOPBACK:
            yield ("interfaces", index), why
        yield from within(("interfaces", index), "priority neighbors", why)
        switches["interfaces", index, "bfd"] = interface.bfd
    yield from ((key, why) for key, is_on in switches.items() if is_on)


def _unused_in_custom_costs(config: Config) -> Reasons:
    """A custom daemon is told each capacity, whether or not a cost came from it."""
    return ((key, why) for key, why in effects.unused_in_costs(config) if key[-1] != "capacity_mbps")
