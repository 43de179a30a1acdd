"""A node's addresses and routes, as its kernel has them, and whom it can ping."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from ipaddress import ip_address, ip_interface, ip_network
from typing import Any

from testinfra.host import Host

from router_lab.analysis import Hop
from router_lab.analysis.routes import Tunnel
from router_lab.remote.ssh import output_of
from router_lab.topology import Node, Provider
from router_lab.topology.families import Address, Family, InterfaceAddress, Network, default_route

_TRY_ALL_AT_ONCE = """seconds=$1 source=$2; shift 2; for to; do
  case $to in
    */*) timeout "$seconds" bash -c ': <"/dev/tcp/$0"' "$to" ;;
    *) ping -qnc1 -W"$seconds" ${source:+-I "$source"} "$to" ;;
  esac >/dev/null 2>&1 || echo "$to" &
done; wait"""


@dataclass(frozen=True, slots=True)
class KernelRoute:
    prefix: Network
    metric: int
    origin: str  # `ip route`'s protocol: "kernel", "static", "ospf"
    hops: frozenset[Hop]  # those with carrier; none if the route discards

    @property
    def is_learned(self) -> bool:
        """Whether a routing daemon put it there."""
        return self.origin not in ("kernel", "boot", "static")


def is_routed(prefix: Network) -> bool:
    """Linux has routes to fe80::/64 and ::1 too, which say nothing of the network."""
    return prefix.version == 4 or not (prefix.is_link_local or prefix.is_loopback)


def parsed(text: str) -> Any:
    """What `ip -json` printed."""
    return json.loads(text, strict=False, object_pairs_hook=_with_encap_nested if '"encap"' in text else None)


def _with_encap_nested(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """iproute2 6.1 lists a tunnel's fields among its route's, so that "dst" comes twice."""
    for place, (key, value) in enumerate(pairs):
        if key == "encap" and isinstance(value, str):
            after = dict(pairs[place + 1 :])
            return after | dict(pairs[:place]) | {"encap": after | {"encap_type": value}}
    return dict(pairs)


def _ip(host: Host, family: Family, what: str) -> Any:
    return parsed(output_of(host, f"ip -{default_route(family).version} -json {what}"))


def addresses(host: Host, family: Family = Family.IPV4) -> dict[str, set[InterfaceAddress]]:
    """A tentative address cannot be used yet."""
    return {
        device["ifname"]: {
            ip_interface((each["local"], each["prefixlen"]))
            for each in device["addr_info"]
            if not each.get("tentative")
        }
        for device in _ip(host, family, "address")
    }


def routes(host: Host, family: Family = Family.IPV4) -> dict[Network, list[KernelRoute]]:
    return usable_routes(_ip(host, family, "route"), family)


def routes_and_forced_hops(
    host: Host, family: Family
) -> tuple[dict[Network, list[KernelRoute]], dict[int, Hop]]:
    """The second are by tunnel id: a rule leads from each id to a table that holds one default route."""
    ip = f"ip -{default_route(family).version} -json"
    rows, rules = map(parsed, output_of(host, f"{ip} route show table all && {ip} rule").splitlines())
    by_table: dict[str, list[Any]] = {}
    for row in rows:
        by_table.setdefault(row.get("table", "main"), []).append(row)
    forced_hops = {
        rule["tun_id"]: hop
        for rule in rules
        if "tun_id" in rule
        for route in usable_routes(by_table.get(rule.get("table"), ()), family).get(default_route(family), ())
        for hop in route.hops
    }
    return usable_routes(by_table.get("main", ()), family), forced_hops


def unanswered(
    host: Host, targets: Iterable[str], source: Address | None = None, seconds: float = 2
) -> list[str]:
    """Those that do not answer. Each is an ADDRESS to ping, from `source`, or an ADDRESS/PORT of TCP."""
    arguments = [str(seconds), str(source or ""), *targets]
    return output_of(host, shlex.join(["sh", "-c", _TRY_ALL_AT_ONCE, "-", *arguments])).split()


def of_the_lab(
    node: Node, table: Mapping[Network, Sequence[KernelRoute]]
) -> Mapping[Network, Sequence[KernelRoute]]:
    """A machine that the lab did not make has routes of its own, on its other interfaces. Leave those out."""
    if node.provider is not Provider.SSH:
        return table
    names = {interface.name for interface in node.interfaces}

    def is_ours(route: KernelRoute) -> bool:
        return not route.hops or any(hop.interface in names or hop.tunnel for hop in route.hops)

    return {prefix: ours for prefix, found in table.items() if (ours := list(filter(is_ours, found)))}


def _gateway(hop: Mapping[str, Any]) -> Address | None:
    """An IPv4 route's IPv6 next hop is under "via"."""
    text = hop.get("gateway") or hop.get("via", {}).get("host")
    return ip_address(text) if text else None


def _tunnel(hop: Mapping[str, Any]) -> Tunnel | None:
    encap = hop.get("encap", {})
    if encap.get("encap_type") not in ("ip", "ip6"):
        return None
    return Tunnel(ip_address(encap["src"]), ip_address(encap["dst"]), encap["id"])


def usable_routes(
    rows: Iterable[Mapping[str, Any]], family: Family = Family.IPV4
) -> dict[Network, list[KernelRoute]]:
    """From `ip -json route`: each prefix's routes that can carry a packet, the one in use first."""
    table: dict[Network, list[KernelRoute]] = {}
    for row in sorted(rows, key=lambda row: row.get("metric", 0)):
        prefix = default_route(family) if row["dst"] == "default" else ip_network(row["dst"])
        discards = row.get("type", "unicast") != "unicast"
        hops = frozenset(
            Hop(hop["dev"], _gateway(hop), _tunnel(hop))
            for hop in ([] if discards else row.get("nexthops", [row]))
            if not {"dead", "linkdown"} & set(hop.get("flags", ()))
        )
        if (hops or discards) and is_routed(prefix):
            route = KernelRoute(prefix, row.get("metric", 0), row.get("protocol", "boot"), hops)
            table.setdefault(prefix, []).append(route)
    return table
