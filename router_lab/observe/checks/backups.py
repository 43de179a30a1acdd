"""Holds an agent's backups against the judge: those in its kernel, and what `routerctl` says of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from ipaddress import ip_address, ip_network
from typing import Any

from testinfra.host import Host

from router_lab.analysis import Expected, Hop
from router_lab.analysis.paths import Repair, longest_match
from router_lab.analysis.protection import Protection
from router_lab.analysis.routes import DISCARD, Tunnel, forced_hop_id
from router_lab.observe import kernel
from router_lab.observe.checks.mismatch import mismatch
from router_lab.observe.checks.routes import KernelTable, judged_routes, route_differences
from router_lab.observe.daemons.agent import ask
from router_lab.observe.kernel import KernelRoute
from router_lab.remote.ssh import Hosts
from router_lab.topology import Daemon, Node, Provider
from router_lab.topology.families import family_of

_NOT_FORWARDED = ("connected", DISCARD)


def has_any(expected: Expected, node: Node) -> bool:
    """Whether a router must have a backup, or a forced hop for the backups of others."""
    protection = expected.protection
    return bool(protection.needed(node.name) or _forced_hops(expected, protection, node))


def routes_and_valid_backups(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """On any node, the routes in use. On an agent also the backups that it has, whether or not it must."""
    table = judged_routes(expected, node, kernel.routes(host, node.family))
    yield from route_differences(expected, node, table)
    if node.daemon is Daemon.AGENT:
        yield from invalid_backups(expected, node, table)


def needed_backups(expected: Expected, node: Node, hosts: Hosts) -> list[str]:
    """An agent has all the backups and forced hops that it must have, and `routerctl` tells the truth."""
    host, ends = hosts[node.name], expected.protection.tunnel_ends
    routes, forced_hops = kernel.routes_and_forced_hops(host, node.family)
    table, reply = judged_routes(expected, node, routes), ask(host, "routing_table")

    def mismatches(protection: Protection) -> list[str]:
        return [
            *missing_backups(expected, node, table, protection),
            *wrong_forced_hops(expected, node, forced_hops, protection),
            *misreported_backups(expected, node, table, reply),
        ]

    if node.name in ends and _lacks_tunnels(host, reply):
        return mismatches(Protection(expected, without_tunnels=ends))
    found = mismatches(expected.protection)
    if found and node.name in ends and (without := _others_without_tunnels(expected, node, hosts)):
        return mismatches(Protection(expected, without))
    return found


def _others_without_tunnels(expected: Expected, node: Node, hosts: Hosts) -> list[str]:
    """Nodes that have the same kernel are alike in this, so one is asked for all."""

    def kernel_of(each: Node) -> object:
        return each.name if each.provider is Provider.SSH else (each.provider, each.site.host)

    alike: dict[object, list[str]] = {}
    for name in expected.protection.tunnel_ends:
        alike.setdefault(kernel_of(expected.plan.nodes[name]), []).append(name)
    others = ((names, hosts[names[0]]) for key, names in alike.items() if key != kernel_of(node))
    return [
        name for names, host in others if _lacks_tunnels(host, ask(host, "routing_table")) for name in names
    ]


def _lacks_tunnels(host: Host, reply: Mapping[str, Any]) -> bool:
    """Its kernel has no VXLAN, or its agent or the user's template is older than tunnels."""
    state = reply.get("protection", {}).get("tunnels", "unavailable")
    if state == "off":
        return bool(host.run("grep -qF '[protection]' /etc/router-agent.toml").rc)
    return bool(state == "unavailable")


def missing_backups(
    expected: Expected, node: Node, table: KernelTable, protection: Protection | None = None
) -> Iterator[str]:
    """Where a neighbour, a tunnel or BGP's second path could take a route over, a backup must be ready."""
    protection = protection or expected.protection
    for prefix in sorted(protection.needed(node.name)):
        found, used = _backup_hops(table.get(prefix, ())), expected.routes(node.name)[prefix].hops
        if not _interfaces(found) - _interfaces(used):
            wanted = " or ".join(
                f"a tunnel, such as to {each}" if isinstance(each, Repair) else str(each)
                for each in protection.choices(node.name, prefix)
            )
            yield mismatch(node, f"backup for {prefix}", wanted, _described(expected, found))


def invalid_backups(expected: Expected, node: Node, table: KernelTable) -> Iterator[str]:
    """Each backup must deliver without the link of its route, before any other router has reacted."""
    protection, unjudged = expected.protection, expected.optional_prefixes()
    for prefix, routes in table.items():
        for hop in _backup_hops(routes) if prefix not in unjudged else ():
            if hop.tunnel:
                first_hops = _first_hops(table, hop.tunnel, _interfaces(routes[0].hops))
                if flaw := protection.flaw_of(node.name, prefix, hop.tunnel, first_hops):
                    found = f"{_described(expected, [hop])}, but {flaw}"
                    yield mismatch(node, f"backup for {prefix}", "a tunnel that delivers", found)
            elif not protection.may_back_up(node.name, prefix, hop):
                yield mismatch(node, f"backup for {prefix}", "a loop-free neighbour", hop)


def wrong_forced_hops(
    expected: Expected, node: Node, found: Mapping[int, Hop], protection: Protection | None = None
) -> Iterator[str]:
    """A tunnel's end must hand each id's packets to the neighbour that the id stands for."""
    for number, (neighbor, hops) in _forced_hops(expected, protection or expected.protection, node).items():
        if found.get(number) not in hops:
            wanted = " or ".join(sorted(map(str, hops)))
            yield mismatch(node, f"forced hop to {neighbor}", wanted, found.get(number, "none"))


def misreported_backups(
    expected: Expected, node: Node, table: KernelTable, reply: Mapping[str, Any]
) -> Iterator[str]:
    """`reply` is the agent's to `routing_table`. Its ways and its share must be the kernel's."""
    rows = {
        ip_network(row["destination"]): row for row in reply["data"] if row["source"] not in _NOT_FORWARDED
    }
    rows = {
        prefix: row for prefix, row in rows.items() if family_of(prefix) is node.family and row["next_hops"]
    }
    protected, unjudged = 0, expected.optional_prefixes()
    for prefix, row in rows.items():
        is_the_agents = prefix in table and table[prefix][0].is_learned
        if prefix in unjudged or not is_the_agents:  # a static route is in front, say
            protected += bool(row["backup"] or len({hop["interface"] for hop in row["next_hops"]}) > 1)
            continue
        found = _backup_hops(table[prefix])
        protected += bool(found or len(_interfaces(table[prefix][0].hops)) > 1)
        if (shown := _shown(expected, row["backup"])) != (installed := _described(expected, found)):
            yield mismatch(node, f"routerctl's backup for {prefix}", installed, shown)
    share = reply.get("protection", {}).get("families", {}).get(node.family.value)
    if share and (share["protected"], share["routes"]) != (protected, len(rows)):
        wanted, shown = f"{protected} of {len(rows)}", "{protected} of {routes}".format_map(share)
        yield mismatch(node, "routerctl's share of protected routes", wanted, shown)


def _forced_hops(expected: Expected, protection: Protection, node: Node) -> dict[int, tuple[str, set[Hop]]]:
    """By id, each OSPF neighbour of a tunnel's end, with the next hops that lead to it."""
    found: dict[int, tuple[str, set[Hop]]] = {}
    for way in protection.forced_hops(node.name):
        if router_id := expected.plan.nodes[way.remote.node].router_id:
            found.setdefault(forced_hop_id(router_id), (way.remote.node, set()))[1].add(way.hop)
    return found


def _backup_hops(routes: Sequence[KernelRoute]) -> list[Hop]:
    """The agent's. A floating static route behind them is the user's choice, even if it loops."""
    return [hop for route in routes[1:] if route.origin == routes[0].origin != "static" for hop in route.hops]


def _first_hops(table: KernelTable, tunnel: Tunnel, cut: set[str]) -> frozenset[Hop]:
    """How the kernel would send a wrapped packet on, with those interfaces down."""
    routes = longest_match(table, tunnel.end) or ()
    left = (frozenset(hop for hop in route.hops if hop.interface not in cut) for route in routes)
    return next(filter(None, left), frozenset())


def _interfaces(hops: Iterable[Hop]) -> set[str]:
    return {hop.interface for hop in hops}


def _described(expected: Expected, hops: Iterable[Hop]) -> str:
    ways = (
        f"a tunnel to {expected.tracer.repair_of(hop.tunnel)}" if hop.tunnel else str(hop) for hop in hops
    )
    return " + ".join(sorted(ways)) or "none"


def _shown(expected: Expected, backup: Mapping[str, Any] | None) -> str:
    """A backup of `routerctl`, in the words of `_described`. Its routers go by their ids."""
    if backup is None:
        return "none"
    if not (tunnel := backup.get("tunnel")):
        return str(Hop(backup["interface"], backup["address"] and ip_address(backup["address"])))
    names = {str(node.router_id): node.name for node in expected.plan.routers}
    end, forced_hop = (each and each["router_id"] for each in (tunnel, tunnel["forced_hop"]))
    return f"a tunnel to {Repair(names.get(end, end), names.get(forced_hop, forced_hop))}"
