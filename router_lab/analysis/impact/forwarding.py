"""Follows all flows to some targets at once, over every equal next hop, as `Tracer` does for one.

A *state* is a packet for one target at one node. The states are put in levels by their longest way to an
end. One pass from the ends gives each path's fate and length, and one pass back gives the loads.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from router_lab.analysis.impact.wiring import NOBODY, NextHops, Rerouted, Wiring
from router_lab.analysis.paths import Ending, Path, Visits
from router_lab.analysis.shortest import Floats, Indexes, Mask

_TTL = 64  # Linux's default: so many hops a packet makes in a loop


class Forwarding:
    """The matrices have a row for each of `targets` and a column for each source."""

    def __init__(self, wiring: Wiring, routes: Rerouted, interface_costs: Floats) -> None:
        self._wiring, self.targets = wiring, routes.targets
        self._shape = len(self.targets), wiring.size + 1  # the last column is where dropped packets go
        self._rows = np.full(wiring.size, -1)
        self._rows[self.targets] = np.arange(len(self.targets))
        targets, senders, receivers = routes.hops
        starts, onward = self._rows[targets] * self._shape[1], wiring.owners[receivers]
        heads = starts + np.where(wiring.forwards[onward] | (onward == targets), onward, wiring.size)
        order = np.argsort(heads, kind="stable")
        self.next_hops: NextHops = routes.hops.only(order)
        self._tails, self._heads = (starts + wiring.owners[senders])[order], heads[order]
        waiting = np.bincount(self._tails, minlength=self._shape[0] * self._shape[1])
        self._shares = 1 / waiting[self._tails]
        self._levels: list[Indexes] = []  # each is the next hops into the states of that level
        costs, hops = self._measure(waiting, interface_costs[self.next_hops.senders])
        self._circling = waiting > 0
        self.loops: Mask = self._circling.reshape(self._shape)[:, :-1]
        self.hops: Indexes = hops.reshape(self._shape)[:, :-1]  # of the longest of its equal paths
        # Of the dearest of them. It is infinite if the flow is lost on any.
        self.costs: Floats = np.where(self.loops, np.inf, costs.reshape(self._shape)[:, :-1])

    def carries(self, target: int) -> bool:
        return bool(self._rows[target] >= 0)

    def loads(self, demands: Floats) -> Floats:
        """What each interface sends to each target."""
        width, hops = len(self._wiring.interfaces), self.next_hops
        places = self._rows[hops.targets] * width + hops.senders
        loads = np.bincount(places, self.traffic(demands), len(self.targets) * width)
        return loads.astype(float, copy=False).reshape(len(self.targets), width)

    def traffic(self, demands: Floats) -> Floats:
        """What takes each of `next_hops`, if each node splits all that it has equally between its own."""
        starting = np.zeros(self._shape)
        starting[:, :-1] = demands
        held, sent = starting.ravel(), np.zeros(len(self._tails))
        if self._circling.any():
            self._circle(held, sent)
        for level in reversed(self._levels):
            sent[level] = amounts = held[self._tails[level]] * self._shares[level]
            np.add.at(held, self._heads[level], amounts)
        sent[self.next_hops.receivers == NOBODY] = 0  # no frame leaves without an answer to ARP
        return sent

    def departs_from(self, other: Forwarding) -> Mask:
        """The flows that meet a node whose next hops are not those of `other`. Loops are not followed."""
        shape = self._wiring.size, len(self._wiring.owners), len(self._wiring.owners)
        own, others = (np.ravel_multi_index(each.next_hops, shape, mode="wrap") for each in (self, other))
        differing: Indexes = np.setxor1d(own, others)
        targets, senders, _ = np.unravel_index(differing, shape)
        is_own, departs = self._rows[targets] >= 0, np.zeros_like(self.loops)
        departs[self._rows[targets[is_own]], self._wiring.owners[senders[is_own]]] = True
        return self.passing(departs)

    def passing(self, marked: Mask) -> Mask:
        """The flows of which some path meets a node that is marked for their target."""
        found = np.zeros(self._shape, bool)
        found[:, :-1] = marked
        states = found.ravel()
        for level in self._levels:
            states[self._tails[level[states[self._heads[level]]]]] = True
        return found[:, :-1]

    def paths(self, source: int, target: int) -> Iterator[Path]:
        wiring, hops = self._wiring, self.next_hops.only(self.next_hops.targets == target)
        onward: dict[int, list[int]] = {}
        for sender, receiver in sorted(zip(hops.senders.tolist(), hops.receivers.tolist(), strict=True)):
            onward.setdefault(int(wiring.owners[sender]), []).append(receiver)
        waiting: list[tuple[Visits, bool]] = [(((wiring.names[source], ""),), True)]
        while waiting:
            visits, is_answered = waiting.pop()
            here = wiring.numbers[visits[-1][0]]
            if not is_answered:
                yield Path(visits, Ending.NO_NEIGHBOR)
            elif here == target:
                yield Path(visits, Ending.ARRIVED)
            elif here not in onward or (visits[1:] and not wiring.forwards[here]):
                yield Path(visits, Ending.NO_ROUTE)
            elif any(node == visits[-1][0] for node, _ in visits[:-1]):
                yield Path(visits, Ending.LOOP)
            else:
                for receiver in reversed(onward[here]):
                    far = None if receiver == NOBODY else wiring.interfaces[receiver]
                    waiting.append(((*visits, (far.node, far.link)), True) if far else (visits, False))

    def _measure(self, waiting: Indexes, hop_costs: Floats) -> tuple[Floats, Indexes]:
        """Kahn's topological sort. The states that are still `waiting` for a next hop after it can loop."""
        counts = np.bincount(self._heads, minlength=len(waiting))
        ends = np.cumsum(counts)
        ready = np.flatnonzero(waiting == 0)
        costs, hops, marks = np.zeros(len(waiting)), np.zeros_like(waiting), np.empty_like(waiting)
        costs[ready] = np.inf
        costs[np.arange(len(self.targets)) * self._shape[1] + self.targets] = 0
        numbers = np.arange(len(self._heads))
        while ready.size:
            sizes = counts[ready]
            stops = sizes.cumsum()
            level = (ends[ready] - stops).repeat(sizes) + numbers[: stops[-1]]
            self._levels.append(level)
            tails = self._tails[level]
            np.maximum.at(costs, tails, costs[self._heads[level]] + hop_costs[level])
            np.subtract.at(waiting, tails, 1)
            hops[tails] = len(self._levels)
            ready = tails[waiting[tails] == 0]
            marks[ready] = numbers[: ready.size]  # of a state that is there twice, one mark stays
            ready = ready[marks[ready] == numbers[: ready.size]]
        return costs, hops

    def _circle(self, held: Floats, sent: Floats) -> None:
        """Adds all that comes by each state of a loop. The levels then carry on what leaves the loop."""
        inner = np.flatnonzero(self._circling[self._heads])
        moving = held
        for _ in range(_TTL):
            amounts = moving[self._tails[inner]] * self._shares[inner]
            sent[inner] += amounts
            moving = np.bincount(self._heads[inner], amounts, len(held)).astype(float, copy=False)
            held += moving
