"""Who sends a destination's packets to whom at this instant, and the loops and black holes that result.

A round changes few routes, so only the routers whose next hops changed are looked at again.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import TypeAlias

import networkx as nx

from router_agent.core.addresses import Prefix
from router_agent.core.engine import CONNECTED, NextHop
from router_agent.simulation import Fate, Node
from router_lab.sim.tunnels import Tunnels

Onward: TypeAlias = tuple[str | None, ...]
"""The routers that get a packet next. None stands for a next hop that leads nowhere."""


class Forwarder:
    """To which routers a router sends packets, for as long as the faults stay as they are."""

    def __init__(self, node: Node, routers: Collection[str], tunnels: Tunnels) -> None:
        self._node, self._routers, self._tunnels = node, routers, tunnels
        self._across = cache(lambda hops: tuple(map(self._router_at, hops)))

    def onward(self, covering: Iterable[Prefix], home: Prefix) -> Onward | None:
        """None: it has arrived on a link of this router's, or in `home` that the router originates."""
        route, hops = self._node.kernel.lookup(covering) or (None, ())
        if home in self._node.redistributed and (route is None or route.prefix.length <= home.length):
            return None
        if route and route.prefix.length >= home.length and self._node.kernel.discards(route.prefix):
            return None
        if hops and hops[0].encapsulation:  # the routers inside a tunnel do not see the destination
            ways = self._tunnels.passages(self._node, hops[0])
            return tuple(links[-1][1].node.name if fate is Fate.DELIVERED else None for links, fate in ways)
        return None if route and route.source == CONNECTED else self._across(hops)

    def _router_at(self, hop: NextHop) -> str | None:
        far = self._node.ports[hop.interface].neighbor(hop.gateway) if hop.gateway else None
        return far.node.name if far and far.node.name in self._routers else None


class ForwardingGraph:
    """Who sends one destination's packets to whom."""

    def __init__(self) -> None:
        self.loops: list[frozenset[str]] = []
        self.black_holes: set[str] = set()
        self._onward: dict[str, Onward] = {}  # of the routers at which the packets have not arrived
        self._senders: Counter[str | None] = Counter()
        self._has_forwarded: set[str] = set()

    def update(
        self, routers: Mapping[str, Onward | None], could_reach: Callable[[str], bool], *, anew: bool
    ) -> None:
        """These routers forward like this. With `anew`, `could_reach` may have changed for any of them."""
        onward, senders = self._onward, self._senders
        moved = [name for name, ways in routers.items() if ways != onward.get(name)]
        concerned: set[str | None] = set(routers if anew else moved)
        for name in moved:
            for far in onward.pop(name, ()):
                senders[far] -= 1
                concerned.add(far)
            if (ways := routers[name]) is not None:
                onward[name] = ways
                for far in ways:
                    senders[far] = senders.get(far, 0) + 1
                    concerned.add(far)
        for name in filter(None, concerned):
            if self._drops(name, could_reach):
                self.black_holes.add(name)
            else:
                self.black_holes.discard(name)
        # A new loop passes through a router that has moved, and that somebody sends to.
        suspects = [name for name in moved if senders.get(name) and onward.get(name)]
        if suspects or (moved and self.loops):
            self.loops = list(self._loops_beyond({*suspects, *(n for loop in self.loops for n in loop)}))

    def upstream_of(self, name: str) -> set[str]:
        """The router, and all whose packets may come to it."""
        found = {name}
        while further := {each for each, ways in self._onward.items() if found.intersection(ways)} - found:
            found |= further
        return found

    def _drops(self, name: str, could_reach: Callable[[str], bool]) -> bool:
        """A router that has yet to hear of a destination, and that nobody sends to, is no black hole."""
        if (ways := self._onward.get(name)) is None:
            return False
        if ways:
            self._has_forwarded.add(name)
        if None not in ways and (ways or not (self._senders.get(name) or name in self._has_forwarded)):
            return False
        if could_reach(name):
            return True
        self._has_forwarded.discard(name)  # nothing that it could do would get a packet there
        return False

    def _loops_beyond(self, starts: Collection[str]) -> Iterator[frozenset[str]]:
        onward: Mapping[str, Sequence[str | None]] = self._onward
        senders, waiting = dict.fromkeys(starts, 0), list(starts)  # among the routers that the packets reach
        while waiting:
            for far in filter(None, onward.get(waiting.pop(), ())):
                if far not in senders:
                    waiting.append(far)
                senders[far] = senders.get(far, 0) + 1
        # A router that nobody sends to is in no loop. Taking those away, again and again, mostly leaves none.
        waiting = [name for name in starts if not senders[name]]
        while waiting:
            del senders[name := waiting.pop()]
            for far in filter(None, onward.get(name, ())):
                senders[far] -= 1
                if not senders[far]:
                    waiting.append(far)
        if senders:
            rest: nx.DiGraph[str] = nx.DiGraph()
            rest.add_edges_from((name, far) for name in senders for far in onward.get(name, ()) if far)
            yield from (frozenset(each) for each in nx.strongly_connected_components(rest) if len(each) > 1)
