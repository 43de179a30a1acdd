"""Reads the sessions and timers of our own agent."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator

from testinfra.host import Host

from router_agent.config import parse_settings
from router_agent.core.settings import AnyProtocol, Config, RoutingProtocol, SessionProtocol
from router_lab.observe.daemons.agent import ask
from router_lab.observe.sessions.state import Circuit, DaemonState, Heard, Session, Timers
from router_lab.remote.ssh import output_of

_CIRCUITS = {"ospf": "OSPF", "ospf6": "OSPFv3"}
_OSPF_HOLD_DOWN = 1  # MinLSArrival, after which a neighbour takes a second LSA
_TURNS_HOLD_DOWN = 1.6  # for which a router with tunnels may keep its old routes, while the others move
_BGP_HOLD_DOWN = 0.1  # between two batches of changes


def read(host: Host) -> DaemonState:
    stated = tomllib.loads(output_of(host, "cat /etc/router-agent.toml").lstrip("\ufeff"))
    config = parse_settings({**stated, "security": {"mode": "none"}})  # its key files are on the node
    timers = (_timers(config, protocol) for protocol in config.protocols)
    heard, hello, dead = ask(host, "neighbors")["data"], config.ospf.hello_interval, config.ospf.dead_interval
    circuits = (
        Circuit(
            _CIRCUITS[row["protocol"]],
            row["name"],
            frozenset(
                Heard(each["router_id"], each["state"])
                for each in heard
                if each["interface"] == row["name"]
                and (":" in each["ip_address"]) == (row["protocol"] == "ospf6")
            ),
            f"area {row['area']}, hello {hello} s, dead {dead} s, {row['network']}",
            row["state"] == "Waiting",
        )
        for row in ask(host, "interfaces")["data"]
        if row["protocol"] in _CIRCUITS and row["state"] not in ("Loopback", "Passive")
    )
    peers = ask(host, "bfd")["data"] if config.bfd.enabled else ()
    sessions = (Session("BFD", row["ip_address"], row["state"] == "Up", row["state"]) for row in peers)
    return DaemonState((*_bgp(host, config), *sessions), tuple(circuits), Timers.longest(timers))


def _timers(config: Config, protocol: AnyProtocol) -> Timers:
    interval, silence = config.only(protocol).timers
    if protocol is RoutingProtocol.OSPF:
        return Timers(_TURNS_HOLD_DOWN if config.protection.tunnels else _OSPF_HOLD_DOWN, silence + interval)
    if protocol is SessionProtocol.BGP and config.bgp:
        return Timers(_BGP_HOLD_DOWN, max(silence, config.bgp.connect_retry))
    return Timers(interval, 0, silence)


def _bgp(host: Host, config: Config) -> Iterator[Session]:
    enabled = {str(each.address) for each in config.bgp.neighbors if each.enabled} if config.bgp else ()
    for row in ask(host, "bgp-summary")["data"] if enabled else ():
        if row["address"] in enabled:
            is_up = row["state"] == "Established"
            why = "" if is_up or not row["problem"] else f" ({row['problem']})"
            yield Session("BGP", row["address"], is_up, row["state"] + why)
