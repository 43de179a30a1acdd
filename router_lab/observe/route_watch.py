"""A live copy of every node's routes in use, kept by the nodes' own events.

All times are the controller's `time.monotonic()`.
"""

from __future__ import annotations

import functools
import queue
import socket
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from ipaddress import ip_address, ip_network
from itertools import product
from typing import Any

from router_lab.analysis import FailureState, Hop
from router_lab.analysis.paths import Path, Repair, Tracer, Visits
from router_lab.analysis.routes import Tunnel
from router_lab.analysis.vrrp import masters
from router_lab.errors import LabError
from router_lab.observe.kernel import KernelRoute, is_routed
from router_lab.remote.parallel import for_each
from router_lab.remote.program import Program
from router_lab.remote.ssh import TIMEOUT_SECONDS, Hosts
from router_lab.scenarios import Flow
from router_lab.scenarios.schema import MAX_FLOWS
from router_lab.topology import Interface, Plan
from router_lab.topology.families import Address, Family, Network, family_of, host_route

FIRST_PORT = 21000  # of the probe, which has one for each flow
_DRIFT = 1e-4  # how fast two clocks may part, as a share of the time that passes
_CLOCK_SAMPLES = 4
_ORIGINS = {2: "kernel", 3: "boot", 4: "static", 12: "bird", 16: "dhcp", 196: "static"}  # 196: FRR's
_ORIGINS |= {186: "bgp", 187: "isis", 188: "ospf", 189: "rip"}
_prefix = functools.cache(ip_network)


@dataclass(frozen=True, slots=True)
class RouteEvent:
    time: float
    node: str
    prefix: Network
    hops: frozenset[Hop] | None  # None: the route is gone
    repair: Repair | None = None  # where its tunnel leads, if it has one


@dataclass(frozen=True, slots=True)
class CarrierEvent:
    """An interface changed in some way, and now has carrier or not."""

    time: float
    node: str
    interface: str
    has_carrier: bool


@dataclass(slots=True)
class Events:
    routes: list[RouteEvent] = field(default_factory=list)
    carrier: list[CarrierEvent] = field(default_factory=list)
    expired: list[tuple[int, float]] = field(default_factory=list)  # the probe's port, and when
    addresses: list[str] = field(default_factory=list)  # the nodes that gained or lost one


class Clock:
    """How far a node's clock is ahead of ours. Of all exchanges, the one with the least doubt holds."""

    def __init__(self) -> None:
        self.ahead = 0.0
        self._doubt, self._taken = float("inf"), 0.0

    def learn(self, asked: float, theirs: float, answered: float) -> None:
        ahead, doubt = theirs - (asked + answered) / 2, (answered - asked) / 2
        old_doubt = self._doubt + (answered - self._taken) * _DRIFT
        was_set = abs(ahead - self.ahead) > doubt + old_doubt
        if doubt < old_doubt or was_set:
            self.ahead, self._doubt, self._taken = ahead, doubt, answered


class RouteWatch(AbstractContextManager["RouteWatch"]):
    """Use it in a `with`, and say with `follow` which nodes are up."""

    def __init__(self, plan: Plan, hosts: Hosts) -> None:
        self._plan, self._hosts = plan, hosts
        self._nodes: dict[str, _WatchedNode] = {}
        self._lock = threading.Lock()
        self._events = Events()
        self._tracers = {view.family: Tracer(view) for view in plan.views}
        self.clocks = {name: Clock() for name in plan.nodes}
        self.last_change = dict.fromkeys(plan.nodes, float("-inf"))

    def __exit__(self, *_: object) -> None:
        self.follow(())

    def follow(self, names: Collection[str]) -> None:
        """Watch these nodes and no others. A node's first routes count as a change."""
        for name in self._nodes.keys() - set(names):
            self._nodes.pop(name).program.close()

        def start(name: str) -> None:
            self.clocks[name] = Clock()
            self._nodes[name] = _WatchedNode(self, name, self._hosts[name], self._plan.families)

        for_each(start, [name for name in names if name not in self._nodes])

    def table(self, name: str, family: Family | None = None) -> dict[Network, list[KernelRoute]]:
        """As `kernel.routes` gives it, without the routes that are not in use. By default of all families."""
        self._nodes[name].program.require_running()
        with self._lock:
            table = dict(self._nodes[name].table)
        if family is None or self._plan.families == (family,):
            return table
        return {prefix: routes for prefix, routes in table.items() if family_of(prefix) is family}

    def addresses(self, name: str) -> frozenset[Address]:
        """None for a node that is not watched."""
        return self._nodes[name].addresses if name in self._nodes else frozenset()

    def take_events(self) -> Events:
        """All since the last call."""
        with self._lock:
            events, self._events = self._events, Events()
        return events

    def paths(self, flows: Sequence[Flow], failures: FailureState | None = None) -> dict[Flow, Visits]:
        return {flow: path.visits for flow, path in self.trace(flows, failures).items()}

    def trace(self, flows: Sequence[Flow], failures: FailureState | None = None) -> dict[Flow, Path]:
        """The path that the kernels give each flow now, until it arrives, dies or loops.

        On a split LAN two routers hold the gateway's address. `failures` tells which one a client hears.
        """

        def packet(flow: Flow) -> list[object]:
            transport = socket.IPPROTO_TCP if flow.is_transfer else socket.IPPROTO_UDP
            return [*map(str, flow.addresses(self._plan)), transport]

        packets, damaged = list(map(packet, flows)), Tracer(self._plan, failures)
        replies = for_each(lambda name: self._nodes[name].ask(packets), self._nodes)

        @functools.cache
        def outer_hops(name: str, tunnel: Tunnel) -> list[Hop]:
            outer: list[object] = [str(tunnel.source), str(tunnel.end), socket.IPPROTO_UDP]
            return [_hop(*hop) for hop in self._nodes[name].ask([outer]) if hop] if name in replies else []

        def trace(index: int, flow: Flow) -> Path:
            view = self._plan.in_family(flow.family)
            nodes = view.nodes

            def next_hops(name: str) -> list[Hop]:
                return [_hop(*replies[name][index])] if name in replies and replies[name][index] else []

            def held(end: Interface) -> frozenset[Address]:
                sources = (own for own in nodes[flow.source].interfaces if own.link == end.link)
                is_heard = all(damaged.are_joined(own, end) for own in sources)
                return self.addresses(end.node) if is_heard else frozenset()

            tracer, address = Tracer(view, held=held), nodes[flow.target].address
            return tracer.by_next_hops(flow.source, address, {flow.target}, next_hops, outer_hops)

        return {flow: trace(index, flow) for index, flow in enumerate(flows)}

    def wrong_masters(self, failures: FailureState) -> list[str]:
        """The routers that hold a virtual address and should not, or the reverse."""
        links = [
            (link.name, link.vrrp) for view in self._plan.views for link in view.links.values() if link.vrrp
        ]
        wanted = masters(self._plan, failures) if links else set()
        wrong = (
            f"{end.node}: expected {'' if end in wanted else 'not '}to be the VRRP master of {name}"
            for name, vrrp in links
            for end in vrrp.members
            if (end in wanted) != (vrrp.address.ip in self.addresses(end.node))
        )
        return list(dict.fromkeys(wrong))

    def _moved_gateways(
        self, node: _WatchedNode, held: frozenset[Address], when: float
    ) -> Iterator[RouteEvent]:
        """A virtual address that comes or goes moves traffic as a route does, so it counts as one."""
        for own, view in product(self._plan.nodes[node.name].interfaces, self._plan.views):
            if (vrrp := view.links[own.link].vrrp) and vrrp.address.ip in held ^ node.addresses:
                hops = frozenset({Hop(own.name, None)}) if vrrp.address.ip in held else None
                yield RouteEvent(when, node.name, host_route(vrrp.address.ip), hops)

    def hear(self, node: _WatchedNode, message: dict[str, Any]) -> None:
        name, ahead = node.name, self.clocks[node.name].ahead
        with self._lock:
            for text, (moment, protocol, listed) in message.get("routes", {}).items():
                prefix, hops = _prefix(text), None
                if not is_routed(prefix):
                    continue
                node.table.pop(prefix, None)
                if listed is not None:
                    hops = frozenset(_hop(*each) for each in listed)
                    node.table[prefix] = [KernelRoute(prefix, 0, _ORIGINS.get(protocol, str(protocol)), hops)]
                tunnel = next((hop.tunnel for hop in hops or () if hop.tunnel), None)
                repair = self._tracers[family_of(prefix)].repair_of(tunnel) if tunnel else None
                self._events.routes.append(RouteEvent(moment - ahead, name, prefix, hops, repair))
                self.last_change[name] = max(self.last_change[name], moment - ahead)
            if "addresses" in message:
                moment, listed = message["addresses"]
                held = frozenset(each for each in map(ip_address, listed) if not each.is_loopback)
                self._events.routes += self._moved_gateways(node, held, moment - ahead)
                node.addresses = held
                self._events.addresses.append(name)
                self.last_change[name] = max(self.last_change[name], moment - ahead)
            if carrier := message.get("carrier"):
                self._events.carrier.append(CarrierEvent(carrier[0] - ahead, name, *carrier[1:]))
            self._events.expired += [(port, moment - ahead) for port, moment in message.get("expired", ())]


def _hop(interface: str, gateway: str | None, tunnel: tuple[str, str, int] | None) -> Hop:
    outer = Tunnel(ip_address(tunnel[0]), ip_address(tunnel[1]), tunnel[2]) if tunnel else None
    return Hop(interface, ip_address(gateway) if gateway else None, outer)


class _WatchedNode:
    def __init__(self, watch: RouteWatch, name: str, host: Any, families: Sequence[Family]) -> None:
        self.name, self._watch = name, watch
        self.table: dict[Network, list[KernelRoute]] = {}
        self.addresses: frozenset[Address] = frozenset()
        self._replies: queue.SimpleQueue[tuple[dict[str, Any], float]] = queue.SimpleQueue()
        self._turn, self._asking = threading.Lock(), threading.Lock()
        self._early: list[dict[str, Any]] | None = []  # messages wait until the clock is known
        argument = {"ports": [FIRST_PORT, FIRST_PORT + MAX_FLOWS], "families": list(families)}
        self.program = Program(host, "watch", argument, self._hear)
        for _ in range(_CLOCK_SAMPLES):
            self.ask([])
        with self._turn:
            for message in self._early:
                watch.hear(self, message)
            self._early = None

    def _hear(self, message: dict[str, Any]) -> None:
        if "reply" in message:
            self._replies.put((message, time.monotonic()))
            return
        with self._turn:
            if self._early is None:
                self._watch.hear(self, message)
            else:
                self._early.append(message)

    def ask(self, packets: list[list[object]]) -> Any:
        """The next hop of each packet. Every answer also tells the node's time."""
        with self._asking:
            asked = time.monotonic()
            self.program.tell({"next_hops": packets})
            if not (answer := self.program.next_of(self._replies, TIMEOUT_SECONDS)):
                raise LabError(f"{self.name} does not answer.")
            message, answered = answer
            self._watch.clocks[self.name].learn(asked, message["now"], answered)
            return message["reply"]
