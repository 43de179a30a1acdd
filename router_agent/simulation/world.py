"""Virtual time, and the driver that carries out what engines output."""

from __future__ import annotations

import heapq
import logging
from collections.abc import Callable
from functools import partial
from itertools import count
from random import Random
from typing import NamedTuple

from router_agent.core.engine import (
    Converged,
    Datagram,
    Listen,
    Notice,
    Output,
    RouteChanges,
    Stopped,
    Watch,
)
from router_agent.simulation.node import Node
from router_agent.simulation.segment import Impairment, Port

TICK_TIME = 0.00001  # seconds that an engine takes to come back for work that is due at once


class NeverHappenedError(AssertionError):
    """What a simulation was run for did not come about in the time allowed."""


class Transmission(NamedTuple):
    time: float
    sender: str
    datagram: Datagram


class World:
    def __init__(self, seed: int, impairment: Impairment) -> None:
        self.now = 0.0
        self.random = Random(seed)
        self.impairment = impairment  # of every segment that has none of its own
        self.tick_time = TICK_TIME
        self.packets_sent = self.bytes_sent = 0
        self.last_route_change = 0.0
        self.on_routes: list[Callable[[], None]] = []  # called whenever a router's table has changed
        self.on_packet: list[Callable[[Transmission], None]] = []
        self.drops: Callable[[Transmission], bool] = lambda transmission: False
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()

    def after(self, delay: float, action: Callable[[], None]) -> None:
        self._at(self.now + delay, action)

    def _at(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time, next(self._order), action))

    def advance(self, until: float, condition: Callable[[], object] | None = None) -> bool:
        """Run to a time, or until a condition holds. Returns whether it does."""
        events = self._events
        while not (condition and condition()):
            if not events or events[0][0] > until:
                self.now = until
                return False
            self.now, _, action = heapq.heappop(events)
            action()
        return True

    def serve(self, node: Node) -> None:
        """After any input: carry out the engine's outputs, and set its alarm."""
        engine = node.engine
        for output in engine.outputs():
            self._carry_out(node, output)
        deadline = engine.deadline()
        if deadline is not None:
            deadline = max(deadline, self.now + self.tick_time)
            if node.wakes_at is None or deadline < node.wakes_at:
                node.wakes_at = deadline
                self._at(deadline, partial(self._wake, node))

    def deliver(self, port: Port, *datagrams: Datagram) -> None:
        engine, name = port.node.process, port.link.name
        if engine is None or port.groups is None or not port.has_carrier:
            return
        for _, source, destination, payload, ttl, udp_port in datagrams:
            if destination in port.groups or port.has(destination):
                engine.receive(Datagram(name, source, destination, payload, ttl, udp_port), self.now)
        self.serve(port.node)

    def delays(self, sender: Port, receiver: Port) -> list[float]:
        """When each copy of a packet between these ports arrives."""
        return ((sender.segment and sender.segment.impairment) or self.impairment).delays(self.random)

    def _wake(self, node: Node) -> None:
        if node.wakes_at == self.now and node.process is not None:
            node.wakes_at = None
            node.process.tick(self.now)
            self.serve(node)

    def _carry_out(self, node: Node, output: Output) -> None:
        match output:
            case Datagram():
                self._send(node.ports[output.interface], output)
            case RouteChanges(updated, withdrawn):
                node.routes.update((route.prefix, route) for route in updated)
                for prefix in withdrawn:
                    del node.routes[prefix]
                self.last_route_change = self.now
                for observer in self.on_routes:
                    observer()
            case Listen(interface, groups):
                node.ports[interface].groups = groups
            case Watch(peer, _, wanted):
                (node.watched.add if wanted else node.watched.discard)(peer)
            case Converged() | Stopped():
                node.is_joining = False
            case Notice() if output.level > logging.DEBUG:
                node.notices.append(output)

    def _send(self, port: Port, datagram: Datagram) -> None:
        self.packets_sent += 1
        self.bytes_sent += len(datagram.payload)
        transmission = Transmission(self.now, port.node.name, datagram)
        for observer in self.on_packet:
            observer(transmission)
        if port.segment is None or self.drops(transmission):
            return
        for receiver in port.segment.reach(port):
            for delay in self.delays(port, receiver):
                self.after(delay, partial(self.deliver, receiver, datagram))
