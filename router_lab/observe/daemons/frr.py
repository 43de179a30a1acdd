"""Reads and steers FRR, through `vtysh`."""

from __future__ import annotations

import json
import shlex
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network
from typing import Any

from testinfra.host import Host

from router_lab.errors import LabError
from router_lab.observe.daemons.reader import Neighbor, Reader

_PATH_TYPES = {"N": "intra-area", "N IA": "inter-area", "N E1": "external-1", "N E2": "external-2"}


def _show(host: Host, daemon: str, what: str) -> Any:
    result = host.run("vtysh -d %s -c %s", daemon, f"show {what} json")
    try:
        return json.loads(result.stdout)
    except ValueError:
        cause = (result.stderr or result.stdout).strip()
        raise LabError(f"{host.backend.hostname}: FRR does not answer `show {what}`: {cause}") from None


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
            for router_id, rows in _show(host, "ospfd", "ip ospf neighbor").get("neighbors", {}).items()
            for row in rows
        ]
        return [neighbor for neighbor in found if neighbor.state not in ("Down", "Deleted")]

    def metrics(self, host: Host) -> Mapping[IPv4Network, tuple[str, int]]:
        return {
            IPv4Network(prefix): (_PATH_TYPES[row["routeType"]], row.get("type2cost", row["cost"]))
            for prefix, row in _show(host, "ospfd", "ip ospf route").items()
            if "/" in prefix and row["routeType"] in _PATH_TYPES
        }

    def bfd_peers(self, host: Host) -> set[IPv4Address]:
        return {IPv4Address(row["peer"]) for row in _show(host, "bfdd", "bfd peers") if row["status"] == "up"}

    def costs_command(self, costs: Mapping[str, int]) -> str:
        lines = ["configure terminal"]
        for own in self._node.interfaces:
            if planned := self._node.cost_of(own.name):
                lines += [f"interface {own.name}", f"ip ospf cost {costs.get(own.name, planned)}"]
        return shlex.join(["vtysh", "-d", "ospfd", *(word for line in lines for word in ("-c", line))])
