"""Reads BIRD, through `birdc`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from ipaddress import IPv4Address, ip_address, ip_network

from testinfra.host import Host

from router_lab.observe.daemons.reader import Neighbor, Reader
from router_lab.remote.ssh import output_of
from router_lab.topology import Address, Network

_PATH_TYPES = {"I": "intra-area", "IA": "inter-area", "E1": "external-1", "E2": "external-2"}
# 10.0.0.0/24  unicast [lab 12:00:00.000] * E2 (150/11/20) [10.255.0.1]: preference, metric, type 2 metric.
# A prefix's second route leaves the prefix out.
_ROUTE = re.compile(r"^(\S+/\d+)? +\w+ +\[.*?\][ *!]+(?:(I|IA|E1|E2) )?\((?:\d+/)*(\d+)\)", re.MULTILINE)


def show(host: Host, what: str) -> str:
    return output_of(host, f"birdc -r show {what}", what=f"BIRD does not answer `show {what}`")


def rows(host: Host, what: str) -> list[list[str]]:
    return [
        line.split()
        for line in show(host, what).splitlines()
        if re.match(r"[0-9]|[0-9a-f]{4}:[0-9a-f:]", line)
    ]


class BirdReader(Reader):
    unit = "bird.service"
    hold_down_seconds = 5.0  # MinLSInterval, which BIRD has no setting for

    def neighbors(self, host: Host) -> list[Neighbor]:
        return [
            Neighbor(IPv4Address(row[0]), address, row[-2], row[2].partition("/")[0])
            for row in rows(host, "ospf neighbors")
            if (address := ip_address(row[-1])).version == self._node.address.version
        ]

    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        found, prefix, table = {}, "", f"master{self._node.address.version}"
        for named, path_type, metric in _ROUTE.findall(
            show(host, f"route table {table} where source != RTS_BGP")
        ):
            prefix = named or prefix
            if path_type:
                found[ip_network(prefix)] = (_PATH_TYPES[path_type], int(metric))
        return found

    def bfd_peers(self, host: Host) -> set[Address]:
        peers = {ip_address(row[0]) for row in rows(host, "bfd sessions") if row[2] == "Up"}
        return {peer for peer in peers if peer.version == self._node.address.version}
