"""Reads the sessions and timers of our own agent."""

from __future__ import annotations

import tomllib

from testinfra.host import Host

from router_agent.config import parse_settings
from router_agent.core.settings import RoutingProtocol
from router_lab.observe.daemons.agent import ask
from router_lab.observe.sessions.state import Circuit, DaemonState, Heard, Session, Timers
from router_lab.remote.ssh import output_of

_OSPF_HOLD_DOWN = 1  # MinLSArrival, after which a neighbour takes a second LSA


def read(host: Host) -> DaemonState:
    stated = tomllib.loads(output_of(host, "cat /etc/router-agent.toml").lstrip("\ufeff"))
    config = parse_settings({**stated, "security": {"mode": "none"}})  # its key files are on the node
    timers = []
    for protocol in config.protocols:
        interval, silence = config.only(protocol).timers
        is_ospf = protocol is RoutingProtocol.OSPF
        timers.append(
            Timers(_OSPF_HOLD_DOWN, silence + interval) if is_ospf else Timers(interval, 0, silence)
        )
    heard, hello, dead = ask(host, "neighbors")["data"], config.ospf.hello_interval, config.ospf.dead_interval
    circuits = (
        Circuit(
            "OSPF",
            row["name"],
            frozenset(
                Heard(each["router_id"], each["state"]) for each in heard if each["interface"] == row["name"]
            ),
            f"area {row['area']}, hello {hello} s, dead {dead} s, {row['network']}",
            row["state"] == "Waiting",
        )
        for row in ask(host, "interfaces")["data"]
        if row["protocol"] == RoutingProtocol.OSPF and row["state"] not in ("Loopback", "Passive")
    )
    peers = ask(host, "bfd")["data"] if config.bfd.enabled else ()
    sessions = (Session("BFD", row["ip_address"], row["state"] == "Up", row["state"]) for row in peers)
    return DaemonState(tuple(sessions), tuple(circuits), Timers.longest(timers))
