"""Holds the simulated kernels' routes against the judge's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from ipaddress import ip_address, ip_network
from typing import NamedTuple

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import EBGP, IBGP
from router_lab.analysis import Expected, Hop
from router_lab.analysis.routes import SeenRoute
from router_lab.sim.network import Network, as_address
from router_lab.topology.families import Network as IpNetwork


class _Route(NamedTuple):
    metric: int
    gateways: frozenset[Address | None]  # none: it discards
    as_path: str  # empty outside BGP

    def __str__(self) -> str:
        if not self.gateways:
            return "a discard route"
        path = f" and AS path {self.as_path}" * bool(self.as_path)
        return f"metric {self.metric}{path} via {' + '.join(sorted(map(str, self.gateways)))}"


def wrong_routes(network: Network) -> Iterator[str]:
    """Of several stable states, the routers may be in any."""
    expected = network.expected
    routers = list(filter(expected.is_routing, network.routers))
    if expected.has_choices:
        expected = expected.fitted({name: _seen_routes(network, name) for name in routers})
    yield from (f"by the judge, {each}" for each in expected.oscillations)
    for name in routers:
        yield from _differences(network, expected, name)


def _seen_routes(network: Network, name: str) -> Mapping[IpNetwork, SeenRoute]:
    node = network[name]
    return {
        ip_network(str(prefix)): SeenRoute(
            frozenset(Hop(hop.interface, ip_address(hop.gateway.packed)) for hop in hops if hop.gateway),
            node.routes[prefix].source,
        )
        for prefix, (hops, *_) in node.kernel.forwarding.items()
    }


def _differences(network: Network, expected: Expected, name: str) -> Iterator[str]:
    node, table = network[name], network.expected_table(expected, name)
    wanted = {
        prefix: _Route(
            route.metric,
            frozenset(as_address(hop.gateway) for hop in route.hops if hop.gateway),
            " ".join(map(str, route.as_path)),
        )
        for prefix, route in table.items()
        if route.source not in ("connected", "static")
    }
    own = {port.address for port in node.ports.values()}
    found: dict[Prefix, _Route] = {}
    for prefix, forwarding in node.kernel.forwarding.items():
        if prefix in wanted or not (prefix in table or prefix.network in own):
            route = node.routes[prefix]
            path = network.bgp.last_best[name, prefix].as_path if route.source in (EBGP, IBGP) else ""
            found[prefix] = _Route(route.metric, frozenset(hop.gateway for hop in forwarding.next_hops), path)
    for prefix in sorted(each for each in wanted | found if wanted.get(each) != found.get(each)):
        should, does = (each.get(prefix, "none") for each in (wanted, found))
        yield f"{name}: route to {prefix}: expected {should}, found {does}"
