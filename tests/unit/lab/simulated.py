"""Holds the agents of a simulated network against the judge, with the checks of `verify`."""

from functools import cache
from ipaddress import ip_address, ip_network

from router_lab.analysis import Expected, Hop
from router_lab.analysis.routes import Tunnel
from router_lab.observe import checks
from router_lab.observe.checks import backups
from router_lab.observe.kernel import KernelRoute
from router_lab.observe.stable_state import fitted_to

STILL_SECONDS = 8
as_network = cache(lambda prefix: ip_network(str(prefix)))


def as_hop(hop):
    outer = hop.encapsulation
    tunnel = outer and Tunnel(ip_address(outer.source.packed), ip_address(outer.remote.packed), outer.id)
    return Hop(hop.interface, hop.gateway and ip_address(hop.gateway.packed), tunnel)


def forced_hops(node, family):
    end = node.kernel.tunnel_ends.get(family)
    return {number: as_hop(hop) for number, hop in end.forced_hops.items()} if end else {}


def kernel_table(node):
    """The agent's routes with their backups behind them, and the connected and static routes in front."""

    def entry(route, next_hops):
        return KernelRoute(
            as_network(route.prefix), route.metric, route.source, frozenset(map(as_hop, next_hops))
        )

    table = {}
    for prefix, (next_hops, backup, _) in node.kernel.forwarding.items():
        ways = [next_hops, *([[backup]] if backup else [])]
        table[as_network(prefix)] = [entry(node.routes[prefix], way) for way in ways]
    return table | {as_network(p): [entry(route, route.next_hops)] for p, route in node.kernel.own.items()}


def state_of(network):
    """The stable state that fits the routers' kernels, and those kernels' routes."""
    planned = Expected(network.plan, network.failures)
    tables = {name: kernel_table(network[name]) for name in network.routers if planned.is_routing(name)}
    return fitted_to(planned, tables), tables


def mismatches(network):
    """What `verify` would say of each running router's next hops, metrics, backups and BGP sessions."""
    expected, tables = state_of(network)
    if expected.oscillations and network.now - network.last_route_change > STILL_SECONDS:
        yield from (f"no route changes, but the judge says: {each}" for each in expected.oscillations)
    for name, table in tables.items():
        node = network.plan.nodes[name]
        for check in (checks.route_differences, backups.invalid_backups, backups.missing_backups):
            yield from check(expected, node, table)
        yield from backups.wrong_forced_hops(expected, node, forced_hops(network[name], node.family))
        for prefix, route in checks.learned_routes(expected, node).items():
            for found in table.get(prefix, ())[:1]:
                if (found.origin, found.metric) != (route.source, route.metric):
                    yield f"{name}: metric of {prefix}: expected {route}, found {found}"
        if node.bgp:
            yield from _bgp_mismatches(expected, node, network[name].router.instances["bgp"].engine)


def _bgp_mismatches(expected, node, engine):
    up = {str(address) for address, session in engine.sessions.items() if session.established}
    for session in set(node.bgp_sessions) - expected.optional_bgp_sessions:
        if (should := session in expected.bgp_sessions(node.name)) != (str(session.remote.address) in up):
            yield f"{node.name}: session {session.name}: expected {'up' if should else 'down'}"
    for prefix, choice in engine.loc_rib.chosen.items():
        if prefix.family is not node.family:  # an unnumbered session carries both
            continue
        path, found = expected.bgp_path(node.name, as_network(prefix)), choice.path.attributes.as_path
        if as_network(prefix) not in expected.oscillating_prefixes and (path and path.as_path) != found:
            yield f"{node.name}: AS path to {prefix}: expected {path and path.as_path}, found {found}"
