"""Reads our own agent, through `routerctl`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network
from typing import Any

from testinfra.host import Host

from router_lab.errors import LabError
from router_lab.observe.daemons.reader import Neighbor, Reader


def ask(host: Host, command: str) -> Mapping[str, Any]:
    """The agent's reply to a control command."""
    result = host.run("routerctl --json %s", command)
    try:
        reply: Mapping[str, Any] = json.loads(result.stdout)
    except ValueError:
        reply = {"success": False, "message": result.stderr.strip()}
    if not reply["success"]:
        raise LabError(f"{host.backend.hostname}: the agent does not answer `{command}`: {reply['message']}")
    return reply


class AgentReader(Reader):
    unit = "router-agent.service"
    shows_names = True

    def neighbors(self, host: Host) -> list[Neighbor]:
        return [
            Neighbor(
                IPv4Address(row["router_id"]),
                IPv4Address(row["ip_address"]),
                row["interface"],
                row["state"],
                row["name"],
            )
            for row in ask(host, "neighbors")["data"]
            if row["state"] not in ("Down", "Established")  # the second is a BGP neighbour
        ]

    def metrics(self, host: Host) -> Mapping[IPv4Network, tuple[str, int]]:
        rows = ask(host, "routing_table")["data"]
        return {IPv4Network(row["destination"]): (row["source"], row["metric"]) for row in rows}

    def bfd_peers(self, host: Host) -> set[IPv4Address]:
        return {IPv4Address(row["ip_address"]) for row in ask(host, "bfd")["data"] if row["state"] == "Up"}

    def complaints(self, host: Host) -> list[str]:
        return [
            f"{row['ip_address']}: {row['reason']}" for row in ask(host, "neighbors").get("disagreements", ())
        ]
