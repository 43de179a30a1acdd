"""A simulated router."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import Notice, Peer, Route, RoutingEngine
from router_agent.core.settings import Config
from router_agent.simulation.segment import Port


@dataclass(eq=False)
class Node:
    name: str
    config: Config
    ports: dict[str, Port] = field(default_factory=dict)
    redistributed: frozenset[Prefix] = frozenset()
    process: RoutingEngine | None = None  # None before it boots, and after it crashes
    routes: dict[Prefix, Route] = field(default_factory=dict)
    watched: set[Peer] = field(default_factory=set)
    notices: list[Notice] = field(default_factory=list)
    is_joining: bool = False  # it has started, and has yet to say that it has converged
    wakes_at: float | None = None

    @property
    def engine(self) -> RoutingEngine:
        if self.process is None:
            raise LookupError(f"{self.name} is not running")
        return self.process

    def route(self, prefix: str) -> Route | None:
        return self.routes.get(Prefix.parse(prefix))

    def route_to(self, address: Address) -> Route | None:
        """The longest match."""
        prefixes = Prefix.covering(address)
        return next((self.routes[prefix] for prefix in prefixes if prefix in self.routes), None)

    def has(self, address: Address) -> bool:
        return any(port.has(address) for port in self.ports.values())

    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices if notice.level >= logging.WARNING]
