"""Which of a node's static routes its kernel can use."""

from __future__ import annotations

from collections.abc import Container, Iterable

from router_lab.analysis.routes import Hop, Route
from router_lab.topology import StaticRoute
from router_lab.topology.families import Network


def best_static_routes(routes: Iterable[StaticRoute], live: Container[str]) -> dict[Network, Route]:
    """For each prefix, the next hops of lowest distance on `live` interfaces. The distance is the metric.

    A static route knows only its own link's carrier. It stays when the neighbour dies behind a switch.
    """
    best: dict[Network, Route] = {}
    for route in sorted(routes, key=lambda route: route.distance):
        if route.interface is None or route.interface in live:
            known = best.setdefault(route.to, Route("static", route.distance, frozenset()))
            if route.interface and known.metric == route.distance:
                best[route.to] = Route(
                    "static", route.distance, known.hops | {Hop(route.interface, route.via)}
                )
    return best
