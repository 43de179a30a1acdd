"""Reads FRR where it runs IS-IS."""

from __future__ import annotations

import re
from collections.abc import Mapping
from ipaddress import IPv4Address, ip_address, ip_network

from testinfra.host import Host

from router_lab.observe.daemons.frr import FrrReader, show, show_json
from router_lab.observe.daemons.reader import Neighbor
from router_lab.topology import Address, Family, Network

# FRR 8.4's JSON keeps only one neighbour of each interface, so this reads the text. The first address counts.
_NEIGHBOR = (
    r"^ (\S+) *\n +Interface: (\S+), Level: \d, State: (\w+)(?:.*\n  )+? +IPv%d Address\(es\):\n +(\S+)"
)
_NO_ID = IPv4Address(0)


class FrrIsisReader(FrrReader):
    shows_names = True
    hold_down_seconds = 1.0  # the shortest time between two of its LSPs

    def neighbors(self, host: Host) -> list[Neighbor]:
        shown, version = show(host, "isisd", "isis neighbor detail"), self._node.address.version
        return [
            Neighbor(
                IPv4Address(address) if version == 4 else _NO_ID, ip_address(address), interface, state, name
            )
            for name, interface, state, address in re.findall(_NEIGHBOR % version, shown, re.MULTILINE)
            if state == "Up"  # not one that is only heard
        ]

    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        routes = show_json(
            host, "zebra", f"{'ip' if self._node.family is Family.IPV4 else 'ipv6'} route isis"
        )
        return {ip_network(prefix): ("isis", rows[0]["metric"]) for prefix, rows in routes.items()}

    def bfd_peers(self, host: Host) -> set[Address]:
        """An adjacency has one session for both families, and with both that runs over IPv6."""
        up = {row["peer"] for row in show_json(host, "bfdd", "bfd peers") if row["status"] == "up"}
        shown = show(host, "isisd", "isis neighbor detail")
        watched = {row[:2] for row in re.findall(_NEIGHBOR % 6, shown, re.MULTILINE) if row[3] in up}
        ours = re.findall(_NEIGHBOR % self._node.address.version, shown, re.MULTILINE)
        return super().bfd_peers(host) | {ip_address(row[3]) for row in ours if row[:2] in watched}
