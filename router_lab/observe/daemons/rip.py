"""Reads FRR and BIRD where they run RIP. Both go on listing a neighbour long after it has gone."""

from __future__ import annotations

import re
from collections.abc import Mapping
from ipaddress import IPv4Address, ip_network

from testinfra.host import Host

from router_lab.observe.daemons.bird import BirdReader, rows, show
from router_lab.observe.daemons.frr import FrrReader
from router_lab.observe.daemons.reader import Neighbor
from router_lab.remote.ssh import output_of
from router_lab.topology import Network

# R(n) 10.0.0.0/24  10.1.0.2  2 10.1.0.2  0 02:58: prefix, next hop, metric.
_FRR_ROUTE = re.compile(r"^R\(n\) +(\S+) +\S+ +(\d+)", re.MULTILINE)
# 10.1.0.2  0  0  120  00:00:04: the neighbour, and the time since its last update.
_FRR_SOURCE = re.compile(r"^ +([0-9.]{7,15}) +\d+ +\d+ +\d+ +(\d+):(\d+):(\d+)", re.MULTILINE)
# 10.0.0.0/24  unicast [lab 12:00:00.000] * (120/2): preference, metric.
_BIRD_ROUTE = re.compile(r"^(\S+/\d+) .*\(\d+/(\d+)\)", re.MULTILINE)


def _metrics(pairs: list[tuple[str, str]]) -> Mapping[Network, tuple[str, int]]:
    return {ip_network(prefix): ("rip", int(metric)) for prefix, metric in pairs}


class FrrRipReader(FrrReader):
    lists_lost_neighbors = True

    def neighbors(self, host: Host) -> list[Neighbor]:
        assert self._node.routing is not None
        timeout = self._node.routing.rip.timeout  # FRR lists a neighbour for 180 s, whatever this is
        status = output_of(host, "vtysh -d ripd -c 'show ip rip status'")
        heard = [
            IPv4Address(address)
            for address, hours, minutes, seconds in _FRR_SOURCE.findall(status)
            if 3600 * int(hours) + 60 * int(minutes) + int(seconds) <= timeout
        ]
        return [
            Neighbor(address, address, own.name, "Up")
            for address in heard
            for own in self._node.interfaces
            if address in own.address.network
        ]

    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        return _metrics(_FRR_ROUTE.findall(output_of(host, "vtysh -d ripd -c 'show ip rip'")))


class BirdRipReader(BirdReader):
    lists_lost_neighbors = True

    def neighbors(self, host: Host) -> list[Neighbor]:
        return [
            Neighbor(IPv4Address(r[0]), IPv4Address(r[0]), r[1], "Up") for r in rows(host, "rip neighbors")
        ]

    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        return _metrics(_BIRD_ROUTE.findall(show(host, "route where source = RTS_RIP")))
