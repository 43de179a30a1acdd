"""The system's static routes. The kernel forwards by them with no help from the agent."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from router_agent.core.addresses import Prefix
from router_agent.core.engine import DISCARD, NextHop, Route


class StaticRoutes(NamedTuple):
    plain: frozenset[Prefix] = frozenset()  # these beat learned routes
    floating: frozenset[Prefix] = frozenset()  # and these give way to them
    next_hops: Mapping[Prefix, tuple[NextHop, ...]] = MappingProxyType({})  # a black hole has none

    def has(self, prefix: Prefix) -> bool:
        return prefix in self.plain or prefix in self.floating

    def among(self, prefix: Prefix, learned: list[Route]) -> list[Route]:
        """The routes to a prefix that may be used, the most preferred first."""
        if not self.has(prefix):
            return learned
        static = Route(prefix, 0, "static", self.next_hops.get(prefix, ()))
        rivals = () if prefix in self.plain else (route for route in learned if route.source != DISCARD)
        return [*rivals, static]

    def differences(self, other: "StaticRoutes") -> dict[Prefix, None]:
        moved = (prefix for prefix, _ in self.next_hops.items() ^ other.next_hops.items())
        return dict.fromkeys([*self.plain ^ other.plain, *self.floating ^ other.floating, *moved])
