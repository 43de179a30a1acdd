"""Reads our own agent, through `routerctl`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from ipaddress import IPv4Address, ip_address, ip_network
from typing import Any

from testinfra.host import Host

from router_lab.errors import LabError
from router_lab.observe.daemons.reader import Neighbor, Reader
from router_lab.topology import Address, Family, Network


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
        reply = ask(host, "neighbors")
        settling = {(row["interface"], row["ip_address"]) for row in reply.get("settling", ())}
        return [
            Neighbor(
                IPv4Address(row["router_id"]),
                ip_address(row["ip_address"]),
                row["interface"],
                row["state"],
                row["name"],
                (row["interface"], row["ip_address"]) in settling,
            )
            for row in self._rows(reply, "ip_address")
            if row["state"] not in ("Down", "Established")  # the second is a BGP neighbour
        ]

    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        rows = self._rows(ask(host, "routing_table"), "destination")
        return {ip_network(row["destination"]): (row["source"], row["metric"]) for row in rows}

    def bfd_peers(self, host: Host) -> set[Address]:
        rows = self._rows(ask(host, "bfd"), "ip_address")
        return {ip_address(row["ip_address"]) for row in rows if row["state"] == "Up"}

    def complaints(self, host: Host) -> list[str]:
        return [
            f"{row['ip_address']}: {row['reason']}" for row in ask(host, "neighbors").get("disagreements", ())
        ]

    def _rows(self, reply: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
        """Those whose address under `key` is of the node's family."""
        is_ipv6 = self._node.family is Family.IPV6
        return [row for row in reply["data"] if (":" in row[key]) == is_ipv6]
