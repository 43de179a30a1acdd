"""The routes that a node uses, and their metrics."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from testinfra.host import Host

from router_lab.analysis import Expected, Hop, Route
from router_lab.analysis.routes import DISCARD, EBGP, IBGP, UNNUMBERED
from router_lab.observe import kernel
from router_lab.observe.added_addresses import added_prefixes
from router_lab.observe.checks.mismatch import listed, mismatch
from router_lab.observe.daemons import reader_of
from router_lab.observe.kernel import KernelRoute
from router_lab.topology import Node, Plan
from router_lab.topology.families import Network, host_route

KernelTable: TypeAlias = Mapping[Network, Sequence[KernelRoute]]


def stable_state(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """The other checks leave out a prefix that oscillates."""
    return (str(each) for each in expected.oscillations if node.name in each.routers)


def judged_routes(expected: Expected, node: Node, table: KernelTable) -> KernelTable:
    """A running node's routes, less a machine's own and those to the addresses that a user has added."""
    table = with_planned_next_hops(expected.plan, node, kernel.of_the_lab(node, table))
    added = added_prefixes(expected, table.keys())
    return {prefix: routes for prefix, routes in table.items() if prefix not in added} if added else table


def with_planned_next_hops(plan: Plan, node: Node, table: KernelTable) -> KernelTable:
    """For an IPv6 next hop of an IPv4 route, FRR may give the kernel an IPv4 address that stands in."""
    meant = {
        Hop(own.name, UNNUMBERED): Hop(own.name, far.link_local)
        for own in node.interfaces
        for far in (plan.links[own.link].ends if own.is_unnumbered else ())
        if far != own
    }
    if not meant:
        return table
    return {
        prefix: [replace(each, hops=frozenset(meant.get(hop, hop) for hop in each.hops)) for each in routes]
        for prefix, routes in table.items()
    }


def route_differences(expected: Expected, node: Node, table: KernelTable) -> Iterator[str]:
    """How the routes in use differ. A router with no running daemon may have more than is expected."""
    wanted = expected.routes(node.name)
    unjudged = own_prefixes(node) | expected.optional_prefixes()
    unjudged |= {prefix for prefix in expected.may_lack(node.name) if prefix not in table}
    unjudged |= expected.may_keep(node.name)
    may_omit = expected.may_omit_equal_paths(node.name)
    is_exact = expected.is_routing(node.name) or node.has_only_static_routes
    for prefix in sorted((wanted.keys() | table.keys() if is_exact else wanted.keys()) - unjudged):
        should = wanted[prefix].hops if prefix in wanted else None
        does = table[prefix][0].hops if prefix in table else None
        is_one_of_the_best = may_omit and should and does and does <= should
        if should != does and not is_one_of_the_best:
            origin = f" ({table[prefix][0].origin})" if prefix in table else ""
            yield mismatch(node, f"route to {prefix}", _way(should), _way(does) + origin)


def own_prefixes(node: Node) -> set[Network]:
    """Its addresses. Linux delivers to them whatever the main table says."""
    return {host_route(node.address), *(host_route(interface.address.ip) for interface in node.interfaces)}


def _way(hops: frozenset[Hop] | None) -> str:
    return "none" if hops is None else listed(hops, "discard")


def learned_routes(expected: Expected, node: Node) -> dict[Network, Route]:
    """Those of the IGPs."""
    others, unjudged = ("connected", "static", DISCARD, EBGP, IBGP), expected.oscillating_prefixes
    routes = expected.routes(node.name).items()
    return {
        prefix: route for prefix, route in routes if route.source not in others and prefix not in unjudged
    }


def metrics(expected: Expected, node: Node, host: Host) -> Iterator[str]:
    """A wrong cost shows here even where it changes no path."""
    found = reader_of(node).metrics(host)
    unjudged = {*expected.uncertain_metrics(node.name), *(expected.may_lack(node.name) - found.keys())}
    for prefix, route in learned_routes(expected, node).items():
        if prefix not in unjudged and found.get(prefix) != (route.source, route.metric):
            shown = "{1} ({0})".format(*found[prefix]) if prefix in found else "no route"
            yield mismatch(node, f"metric of {prefix}", f"{route.metric} ({route.source})", shown)
