"""A simulated machine, and the processes that run on it."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from router_agent.core.addresses import Address, Family, Prefix
from router_agent.core.engine import Engine, NextHop, Notice, Peer, Route, RoutingEngine
from router_agent.core.router import Router
from router_agent.core.settings import Config
from router_agent.core.tunnels import TunnelEnd
from router_agent.security.bfd import SecuredBfd
from router_agent.simulation.kernel import Kernel
from router_agent.simulation.segment import Port

ROUTING, BFD = "routing", "bfd"  # the services that the agent runs


@dataclass(eq=False, slots=True)
class Process:
    """A running program. Its packets go to the processes of the same service on other nodes."""

    node: Node
    service: str
    program: Engine
    carry_out: Callable[[object], None]  # takes each output that is not a packet
    wakes_at: float | None = None


@dataclass(eq=False)
class Node:
    name: str
    config: Config
    ports: dict[str, Port] = field(default_factory=dict)
    static: dict[Prefix, NextHop | None] = field(default_factory=dict)
    redistributed: frozenset[Prefix] = frozenset()  # the outside prefixes that its settings offer
    kernel: Kernel = field(default_factory=Kernel)
    processes: dict[str, Process] = field(default_factory=dict)  # by service
    router: Router | None = None  # None before it boots, and after it is killed or crashes
    bfd: SecuredBfd | None = None
    watched: set[Peer] = field(default_factory=set)  # the neighbours that the router asks BFD to watch
    tunnel_ends: dict[Family, TunnelEnd] = field(default_factory=dict)  # as the router last asked for them
    notices: list[Notice] = field(default_factory=list)
    is_on: bool = False  # its kernel forwards, with or without an agent
    is_frozen: bool = False  # its processes get neither packets nor time
    is_joining: bool = False  # it has started, and has yet to say that it has converged

    @property
    def is_running(self) -> bool:
        return self.router is not None and not self.is_frozen

    @property
    def engine(self) -> RoutingEngine:
        if self.router is None:
            raise LookupError(f"{self.name} is not running")
        return self.router.engine

    @property
    def routes(self) -> dict[Prefix, Route]:
        return self.kernel.routes

    def route(self, prefix: str) -> Route | None:
        return self.routes.get(Prefix.parse(prefix))

    def has(self, address: Address) -> bool:
        return address in [own.address for port in self.ports.values() for own in port.link.addresses]

    def warnings(self) -> list[str]:
        return [notice.text for notice in self.notices if notice.level >= logging.WARNING]
