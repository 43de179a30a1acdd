"""The routes that RIP must settle on (RFC 2453), with all next hops of equal metric."""

from __future__ import annotations

from router_agent.core.settings import RipMetric, RipSettings
from router_lab.analysis.flat import FlatRoutes


def rip_cost(settings: RipSettings, cost: int) -> int:
    return 1 if settings.metric is RipMetric.HOPS else max(1, min(cost, settings.infinity - 1))


class RipRoutes(FlatRoutes):
    source = "rip"
    is_distance_vector = True
