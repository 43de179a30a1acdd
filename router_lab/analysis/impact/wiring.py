"""The nodes and interfaces of a plan by number, and every node's next hops as arrays."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.paths import Tracer
from router_lab.analysis.routes import Hop, Route, Table
from router_lab.analysis.shortest import Floats, Indexes, Mask, indexes
from router_lab.topology import Plan, Role
from router_lab.topology.families import Network

NOBODY = -1  # the receiver of a next hop at which no interface answers


class NextHops(NamedTuple):
    """One entry for each next hop that a node has towards a target."""

    targets: Indexes  # nodes
    senders: Indexes  # interfaces
    receivers: Indexes

    @classmethod
    def of(cls, entries: Sequence[tuple[int, int, int]]) -> NextHops:
        return cls(*np.array(entries, np.intp).reshape(-1, 3).T)

    @classmethod
    def joined(cls, parts: Iterable[NextHops]) -> NextHops:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, chosen: Mask | Indexes) -> NextHops:
        return NextHops(self.targets[chosen], self.senders[chosen], self.receivers[chosen])


class Rerouted(NamedTuple):
    """All next hops towards some targets. Those towards the others are as in the healthy network."""

    targets: Indexes  # rising
    hops: NextHops
    oscillating: Sequence[int] = ()  # targets


class Wiring:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.names = tuple(plan.nodes)
        self.size = len(self.names)
        self.everyone = np.arange(self.size)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.interfaces = [end for link in plan.links.values() for end in link.ends]
        self.places = {end: place for place, end in enumerate(self.interfaces)}
        # Each interface's node. `NOBODY` indexes the last entry, which is a node beyond the real ones.
        self.owners = indexes([*(self.numbers[end.node] for end in self.interfaces), self.size])
        self.forwards = np.array([*(node.role is Role.ROUTER for node in plan.nodes.values()), False])
        self.healthy_costs = np.array(
            [plan.nodes[e.node].cost_of(e.name) or 1 for e in self.interfaces], float
        )
        self._named = {(end.node, end.name): place for end, place in self.places.items()}
        self.addresses = {
            number: node.address
            for number, node in enumerate(plan.nodes.values())
            if node.loopback or node.interfaces
        }
        self._by_address = sorted(self.addresses, key=lambda number: int(self.addresses[number]))
        self._sorted = [int(self.addresses[number]) for number in self._by_address]
        self.targets_in = cache(self._find_targets_in)

    def costs(self, failures: FailureState) -> Floats:
        """Of sending on each interface. One that runs no IGP counts 1."""
        costs = self.healthy_costs.copy()
        for end, cost in failures.costs.items():
            costs[self.places[end]] = cost
        return costs

    def are_joined(self, failures: FailureState, senders: Indexes, receivers: Indexes) -> Mask:
        """`Tracer.are_joined`, for many pairs of interfaces."""
        works = np.ones(len(self.owners), bool)
        works[[NOBODY, *(self.places[end] for end in failures.without_carrier(self.plan))]] = False
        joined: Mask = works[senders] & works[receivers]
        for one, other in ((self.places[one], self.places[other]) for one, other in failures.blocked):
            joined &= ~((senders == one) & (receivers == other) | (senders == other) & (receivers == one))
        return joined

    def longest_matches(self, table: Table) -> dict[int, tuple[Network, Route]]:
        """For each target to which the table has a route."""
        matches = [(each, targets) for each in table.items() if (targets := self.targets_in(each[0]))]
        matches.sort(key=lambda match: match[0][0].prefixlen)
        return {target: each for each, targets in matches for target in targets}

    def ends_from(self, name: str, tracer: Tracer) -> Callable[[Hop, int], tuple[int, int]]:
        """For a node's hop and a target: the interface that sends the packet, and the one that gets it."""
        known: dict[Hop, tuple[int, int]] = {}

        def ends(hop: Hop, target: int) -> tuple[int, int]:
            if (found := known.get(hop)) is None:
                far = tracer.neighbor(name, hop, self.addresses[target])
                found = self._named[name, hop.interface], self.places[far] if far else NOBODY
                if hop.gateway:  # then the target makes no difference
                    known[hop] = found
            return found

        return ends

    def next_hops(self, name: str, table: Table, tracer: Tracer) -> Iterator[tuple[int, int, int]]:
        """A node's entries for `NextHops`."""
        ends, own = self.ends_from(name, tracer), self.numbers[name]
        known: dict[frozenset[Hop], list[tuple[int, int]]] = {}
        for target, (_, route) in self.longest_matches(table).items():
            if (found := known.get(route.hops)) is None:
                found = sorted(ends(hop, target) for hop in route.hops)
                if all(hop.gateway for hop in route.hops):
                    known[route.hops] = found
            if target != own:
                for sender, receiver in found:
                    yield target, sender, receiver

    def _find_targets_in(self, prefix: Network) -> list[int]:
        first = bisect_left(self._sorted, int(prefix.network_address))
        return self._by_address[first : bisect_right(self._sorted, int(prefix.broadcast_address))]
