"""A node's addresses and routes, as its kernel has them, and whom it can ping."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Any

from testinfra.host import Host

from router_lab.analysis import Hop
from router_lab.analysis.routes import UNNUMBERED
from router_lab.remote.ssh import output_of
from router_lab.topology import Node, Provider


@dataclass(frozen=True, slots=True)
class KernelRoute:
    prefix: IPv4Network
    metric: int
    origin: str  # `ip route`'s protocol: "kernel", "static", "ospf"
    hops: frozenset[Hop]  # those with carrier; none if the route discards


def addresses(host: Host) -> dict[str, set[IPv4Interface]]:
    return {
        device["ifname"]: {IPv4Interface((each["local"], each["prefixlen"])) for each in device["addr_info"]}
        for device in json.loads(output_of(host, "ip -4 -json address"))
    }


def routes(host: Host) -> dict[IPv4Network, list[KernelRoute]]:
    return usable_routes(json.loads(output_of(host, "ip -4 -json route")))


def unanswered(
    host: Host, targets: Iterable[str], source: IPv4Address | None = None, seconds: float = 2
) -> list[str]:
    """The addresses that do not answer a ping. All are tried at once."""
    ping = f"ping -qnc1 -W{seconds}" + (f" -I {source}" if source else "")
    script = f'for to; do {ping} "$to" >/dev/null 2>&1 || echo "$to" & done; wait'
    return output_of(host, shlex.join(["sh", "-c", script, "-", *targets])).split()


def of_the_lab(
    node: Node, table: Mapping[IPv4Network, Sequence[KernelRoute]]
) -> Mapping[IPv4Network, Sequence[KernelRoute]]:
    """A machine that the lab did not make has routes of its own, on its other interfaces. Leave those out."""
    if node.provider is not Provider.SSH:
        return table
    names = {interface.name for interface in node.interfaces}

    def is_ours(route: KernelRoute) -> bool:
        return not route.hops or any(hop.interface in names for hop in route.hops)

    return {prefix: ours for prefix, found in table.items() if (ours := list(filter(is_ours, found)))}


def _gateway(hop: Mapping[str, Any]) -> IPv4Address | None:
    if "gateway" in hop:
        return IPv4Address(hop["gateway"])
    return UNNUMBERED if "via" in hop else None


def usable_routes(rows: Iterable[Mapping[str, Any]]) -> dict[IPv4Network, list[KernelRoute]]:
    """From `ip -json route`: each prefix's routes that can carry a packet, the one in use first."""
    table: dict[IPv4Network, list[KernelRoute]] = {}
    for row in sorted(rows, key=lambda row: row.get("metric", 0)):
        prefix = IPv4Network("0.0.0.0/0" if row["dst"] == "default" else row["dst"])
        discards = row.get("type", "unicast") != "unicast"
        hops = frozenset(
            Hop(hop["dev"], _gateway(hop))
            for hop in ([] if discards else row.get("nexthops", [row]))
            if not {"dead", "linkdown"} & set(hop.get("flags", ()))
        )
        if hops or discards:
            route = KernelRoute(prefix, row.get("metric", 0), row.get("protocol", "boot"), hops)
            table.setdefault(prefix, []).append(route)
    return table
