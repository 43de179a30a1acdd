"""Reads FRR, through `vtysh`."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from ipaddress import IPv4Address, ip_address, ip_network
from typing import Any

from testinfra.host import Host

from router_lab.errors import LabError
from router_lab.observe.daemons.reader import Neighbor, Reader
from router_lab.remote.ssh import output_of
from router_lab.topology import Address, Network

_NO_ANSWER = "FRR does not answer `show {}`"
_PATH_TYPES = {"N": "intra-area", "N IA": "inter-area", "N E1": "external-1", "N E2": "external-2"}
_PATH_TYPES6 = {"IA": "intra-area", "IE": "inter-area", "E1": "external-1", "E2": "external-2"}


def show(host: Host, program: str, what: str) -> str:
    return output_of(host, "vtysh -d %s -c %s", program, f"show {what}", what=_NO_ANSWER.format(what))


def show_json(host: Host, program: str, what: str) -> Any:
    text = show(host, program, f"{what} json")
    try:
        return json.loads(text)
    except ValueError:
        raise LabError(f"{host.backend.hostname}: {_NO_ANSWER.format(what)}: {text.strip()}") from None


class FrrReader(Reader):
    unit = "frr.service"

    def neighbors(self, host: Host) -> list[Neighbor]:
        # Later versions of FRR renamed "address" and "state".
        found = [
            Neighbor(
                IPv4Address(router_id),
                IPv4Address(row.get("ifaceAddress") or row["address"]),
                row["ifaceName"].partition(":")[0],
                (row.get("nbrState") or row["state"]).partition("/")[0],
            )
            for router_id, rows in show_json(host, "ospfd", "ip ospf neighbor").get("neighbors", {}).items()
            for row in rows
        ]
        return [neighbor for neighbor in found if neighbor.state not in ("Down", "Deleted")]

    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        return {
            ip_network(prefix): (_PATH_TYPES[row["routeType"]], row.get("type2cost", row["cost"]))
            for prefix, row in show_json(host, "ospfd", "ip ospf route").items()
            if "/" in prefix and row["routeType"] in _PATH_TYPES
        }

    def bfd_peers(self, host: Host) -> set[Address]:
        peers = {
            ip_address(row["peer"]) for row in show_json(host, "bfdd", "bfd peers") if row["status"] == "up"
        }
        return {peer for peer in peers if peer.version == self._node.address.version}


class FrrOspf6Reader(FrrReader):
    def neighbors(self, host: Host) -> list[Neighbor]:
        """Each is listed under its router id and interface: "10.255.0.2%eth1"."""
        return [
            Neighbor(
                IPv4Address(name.partition("%")[0]),
                ip_address(row["linkLocalAddress"]),
                row["interface"],
                row["neighborState"].replace("Twoway", "2-Way"),
            )
            for name, row in show_json(host, "ospf6d", "ipv6 ospf6 neighbor detail").items()
            if row["neighborState"] != "Down"
        ]

    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        """ospf6d's JSON shows one path to a prefix, which need not be the best. Its text stars that one."""
        shown = show(host, "ospf6d", "ipv6 ospf6 route")
        kinds = {prefix: kind for kind, prefix in re.findall(r"^\*N (\w\w) (\S+)", shown, re.MULTILINE)}
        routes = show_json(host, "zebra", "ipv6 route ospf6")
        return {
            ip_network(prefix): (_PATH_TYPES6[kinds[prefix]], rows[0]["metric"])
            for prefix, rows in routes.items()
            if prefix in kinds
        }
