"""Reads FRR where it runs IS-IS."""

from __future__ import annotations

import re
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Network

from testinfra.host import Host

from router_lab.observe.daemons.frr import FrrReader, show, show_json
from router_lab.observe.daemons.reader import Neighbor

# FRR 8.4's JSON keeps only one neighbour of each interface, so this reads the text. The first address counts.
_NEIGHBOR = re.compile(
    r"^ (\S+) *\n +Interface: (\S+), Level: \d, State: (\w+)(?:.*\n  )+? +IPv4 Address\(es\):\n +(\S+)",
    re.MULTILINE,
)


class FrrIsisReader(FrrReader):
    shows_names = True
    hold_down_seconds = 1.0  # the shortest time between two of its LSPs

    def neighbors(self, host: Host) -> list[Neighbor]:
        return [
            Neighbor(IPv4Address(address), IPv4Address(address), interface, state, name)
            for name, interface, state, address in _NEIGHBOR.findall(
                show(host, "isisd", "isis neighbor detail")
            )
            if state == "Up"  # not one that is only heard
        ]

    def metrics(self, host: Host) -> Mapping[IPv4Network, tuple[str, int]]:
        routes = show_json(host, "zebra", "ip route isis")
        return {IPv4Network(prefix): ("isis", rows[0]["metric"]) for prefix, rows in routes.items()}
