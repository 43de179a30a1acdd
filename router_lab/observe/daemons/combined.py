"""Reads FRR or BIRD on a router that has several IGPs, or only BGP."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from ipaddress import ip_network

from testinfra.host import Host

from router_lab.observe.daemons import bird, frr
from router_lab.observe.daemons.reader import Neighbor, Reader
from router_lab.topology import Address, Daemon, Network, Node


class CombinedReader(Reader):
    """`parts` has a reader for each IGP."""

    def __init__(self, node: Node, parts: Sequence[Reader]) -> None:
        super().__init__(node)
        self._parts = parts
        self._daemon = frr.FrrReader(node) if node.daemon is Daemon.FRR else bird.BirdReader(node)
        self.unit = self._daemon.unit
        self.lists_lost_neighbors = any(part.lists_lost_neighbors for part in parts)
        self.hold_down_seconds = max((part.hold_down_seconds for part in parts), default=0)

    def neighbors(self, host: Host) -> list[Neighbor]:
        if not self._parts:
            self._chosen_from_rip(host)  # a daemon that does not answer is still an error
        return [neighbor for part in self._parts for neighbor in part.neighbors(host)]

    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        """OSPF and RIP may both have a route to a prefix. The one in use counts."""
        from_rip = self._chosen_from_rip(host)
        return {
            prefix: (source, metric)
            for part in self._parts
            for prefix, (source, metric) in part.metrics(host).items()
            if (source == "rip") == (prefix in from_rip)
        }

    def bfd_peers(self, host: Host) -> set[Address]:
        return self._daemon.bfd_peers(host)

    def _chosen_from_rip(self, host: Host) -> set[Network]:
        if self._node.daemon is Daemon.FRR:
            routes = frr.show_json(host, "zebra", "ip route rip").items()
            return {ip_network(prefix) for prefix, rows in routes if rows[0].get("selected")}
        shown = bird.show(host, "route primary where source = RTS_RIP")
        return set(map(ip_network, re.findall(r"^[0-9.]+/\d+", shown, re.MULTILINE)))
