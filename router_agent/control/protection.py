"""Which routes have a backup, and which way each backup takes."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from typing import Any

from router_agent.control.registry import Reply, Request, command
from router_agent.control.rows import HopRows, in_order
from router_agent.core.engine import NextHop, Route
from router_agent.core.recursion import Paths
from router_agent.protocols.backups import Backups

_SLICE = 10_000


def _is_forwarded(paths: Paths) -> bool:
    """Only a route that leads to a neighbour can have a backup."""
    return any(not hop.is_on_link for hop in paths.next_hops)


def _kind(paths: Paths) -> str | None:
    if paths.backup:
        return "tunnel" if paths.backup.encapsulation else "loop-free"
    return "equal-cost" if len({hop.interface for hop in paths.next_hops}) > 1 else None


def _repair_in_use(route: Route, paths: Paths) -> NextHop | None:
    return next((hop for hop in paths.next_hops if hop.encapsulation or hop == route.backup), None)


async def protected_share(request: Request) -> dict[str, object]:
    """A field for beside a reply's data."""
    router = request.router
    families = {family: Counter(routes=0, protected=0) for family in router.config.families}
    routes = list(router.rib.routes.values())
    for start in range(0, len(routes), _SLICE):
        if start:
            await asyncio.sleep(0)
        part = routes[start : start + _SLICE]
        ways = [(route.prefix.family, route.next_hops, route.backup) for route in part]
        examples = dict(zip(ways, part, strict=True))  # thousands of routes share a few ways
        for way, number in Counter(ways).items():
            if _is_forwarded(paths := router.rib.paths(examples[way])):
                families[way[0]].update(routes=number, protected=number if _kind(paths) else 0)
    problem = request.agent.adapter.tunnel_problem()
    tunnels = "unavailable" if problem else "on" if router.config.has_tunnels else "off"
    return {"protection": {"tunnels": tunnels, "problem": problem, "families": families}}


@command("The way that each route's backup takes, and the share of routes that have one")
async def protection(request: Request) -> Reply:
    router = request.router
    routes, hop_row, backups = dict(router.rib.routes), HopRows(router), Backups(router)
    _, prefixes = await in_order(routes)

    def rows() -> Iterator[dict[str, Any]]:
        for route in map(routes.__getitem__, prefixes):
            if not _is_forwarded(paths := router.rib.paths(route)):
                continue
            if in_use := _repair_in_use(route, paths):
                paths = Paths((), in_use)
            yield {
                "destination": str(route.prefix),
                "source": route.source,
                "kind": _kind(paths),
                "backup": paths.backup and hop_row(paths.backup),
                "protects": None if in_use else backups.protects(route),
                "is_in_use": bool(in_use),
            }

    return Reply(
        "The backups of the routes that lead to a neighbour.", rows(), await protected_share(request)
    )
