"""Which failure a route's backup survives: only that of the link, or that of the next router too."""

from enum import StrEnum

from router_agent.core.engine import NextHop, Route
from router_agent.core.router import Router
from router_agent.protocols.registry import views_of


class Protects(StrEnum):
    LINK = "link"
    NODE = "node"


class Backups:
    """For one question of `routerctl`: it remembers its answers."""

    def __init__(self, router: Router) -> None:
        self._rib, self._views = router.rib, views_of(router)
        self._through: dict[tuple[NextHop, NextHop], Protects | None] = {}

    def protects(self, route: Route) -> Protects | None:
        """None without a backup, or where the protocol cannot tell."""
        if (backup := self._rib.paths(route).backup) is None:
            return None
        if not (first := route.next_hops[0]).is_recursive:
            return self._of_own_backup(route)
        if (first, backup) not in self._through:
            below = first.gateway and self._rib.lookup(first.gateway)
            is_inherited = below and below.backup == backup
            self._through[first, backup] = self._of_own_backup(below) if below and is_inherited else None
        return self._through[first, backup]

    def _of_own_backup(self, route: Route) -> Protects | None:
        if self._rib.routes.get(route.prefix) is not route:  # it changed during a long reply
            return None
        avoids = self._views[self._rib.source_of(route).protocol].backup_avoids_next_router(route)
        return None if avoids is None else Protects.NODE if avoids else Protects.LINK
