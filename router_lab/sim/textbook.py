"""The distance-vector algorithm as textbooks give it, in place of the agent's engines.

Router x keeps the last vector D_v of each neighbour v, and knows the cost c(x, v) of its link. Then

    D_x(x) = 0        D_x(y) = the least c(x, v) + D_v(y) over all neighbours v

In a round, every router whose vector has changed sends it to its neighbours, and then all recalculate. There
are no timers and no packets: a router learns at once when a link or a neighbour comes, goes or changes cost.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from ipaddress import ip_network
from typing import Any

from router_agent.core.addresses import Prefix
from router_agent.core.engine import NextHop, Route
from router_agent.core.rib import Forwarding
from router_agent.core.settings import RipMetric, RipSettings, RoutingProtocol, SplitHorizon
from router_lab import analysis
from router_lab.errors import LabError
from router_lab.scenarios import Scenario, failure_state_of
from router_lab.sim.dijkstra import Graph
from router_lab.sim.network import LATENCY, Network, as_address
from router_lab.sim.record import TEXTBOOK, HeardVector
from router_lab.sim.setup import Setup, Turn, adjusted
from router_lab.topology import Plan
from router_lab.topology.families import Network as IpNetwork
from router_lab.topology.families import host_route


def textbook_settings(plan: Plan, scenario: Scenario | None) -> dict[str, Any]:
    """The RIP settings that stand for the textbook's. No path without a loop is as long as infinity."""
    changes = [change for step in (scenario.steps if scenario else ()) for change in step.changes]
    costs = [
        (end.node, cost) for change in changes for end, cost in failure_state_of(change.active).costs.items()
    ]
    costs += [(end.node, node.cost_of(end.name) or 0) for node in plan.routers for end in node.interfaces]
    dearest = dict(sorted(costs))  # by router
    infinity = max(RipSettings().infinity, sum(sorted(dearest.values())[1:]) + 1)
    return {"metric": RipMetric.COST, "split_horizon": SplitHorizon.OFF, "infinity": infinity}


@dataclass(slots=True)
class _Neighbor:
    cost: int = 0
    hops: tuple[NextHop, ...] = ()  # the links to it that have this cost
    vector: dict[Prefix, int] = field(default_factory=dict)  # as last heard; the rest is at infinity
    unheard: set[Prefix] = field(default_factory=set)  # where its own vector has changed since


class TextbookNetwork(Network):
    """`plan` is under RIP. Its `infinity` and `split_horizon` hold, and its timers do not."""

    interval, quiet = 1, 3

    def __init__(self, plan: Plan, setup: Setup) -> None:
        self._rules = next(node.routing.rip for node in plan.routers if node.routing)
        # The judge is RIP's, to which a destination is 1 away from itself. So all its figures are 1 higher.
        super().__init__(adjusted(plan, RoutingProtocol.RIP, {"infinity": self._rules.infinity + 1}), setup)
        for chosen in setup.destinations:
            if ip_network(chosen) not in self.carried():
                raise LabError(f"with --textbook the destinations are routers, and {chosen} is no router's.")
        self._prefixes = {name: Prefix.parse(f"{plan.nodes[name].address}/32") for name in self.routers}
        self._labels = {prefix: str(prefix) for prefix in self._prefixes.values()}
        self._neighbors: dict[str, dict[str, _Neighbor]] = {name: {} for name in self.routers}
        self._listeners = defaultdict[str, list[_Neighbor]](list)  # each router, as the others see it
        self._is_round_due = False

    def carried(self) -> dict[IpNetwork, str]:
        return {host_route(self.plan.nodes[name].address): name for name in self.routers}

    def expected_table(self, expected: analysis.Expected, name: str) -> Mapping[Prefix, analysis.Route]:
        table = super().expected_table(expected, name)
        return {p: replace(route, metric=route.metric - 1) for p, route in table.items() if p in self._labels}

    def link_state(self, name: str) -> Mapping[str | None, Graph]:
        """A distance-vector router has no map. This is the one that a link-state router would have."""
        graph = {near: {far: it.cost for far, it in known.items()} for near, known in self._neighbors.items()}
        return {None: graph} if self.expected.is_routing(name) else {}

    def boot(self) -> None:
        self.follow_faults(self.failures)

    def follow_faults(self, before: analysis.FailureState) -> None:
        self._listeners.clear()
        for name in self.routers:
            self._meet_neighbors(name)
        for name in self.routers:
            self._recalculate(name, self._labels)

    def _meet_neighbors(self, name: str) -> None:
        before, found = self._neighbors[name], {}
        adjacencies = self.expected.adjacencies(name)
        for adjacency in sorted(adjacencies, key=lambda each: (self.places[each.remote.node], each.cost)):
            far, address = adjacency.remote.node, as_address(adjacency.remote.address.ip)
            if far not in found:
                found[far] = _Neighbor(adjacency.cost)
            if adjacency.cost == found[far].cost:
                found[far].hops += (NextHop(adjacency.local.name, address),)
        self._neighbors[name] = found
        for far in (far for far in before if far not in found):
            self.heard.append(HeardVector(name, far, None, {}))
        for far, neighbor in found.items():
            self._listeners[far].append(neighbor)
            if (known := before.get(far)) is None or known.cost != neighbor.cost:
                self.heard.append(HeardVector(name, far, neighbor.cost, {}))
            if known:
                neighbor.vector, neighbor.unheard = known.vector, known.unheard
            else:  # it goes without saying that the neighbour is at 0 from itself
                neighbor.vector, neighbor.unheard = {self._prefixes[far]: 0}, set(self._labels)
                self.heard.append(HeardVector(name, far, neighbor.cost, {str(self._prefixes[far]): 0}))
                self._call_a_round()

    def give_turn(self, turn: Turn) -> None:
        if turn.speaker in self._neighbors[turn.listener]:
            self.after(LATENCY, partial(self._exchange, [turn]))

    def _call_a_round(self) -> None:
        if not self._is_round_due:
            self._is_round_due = True
            self.after(self.interval, self._round)

    def _round(self) -> None:
        self._is_round_due = False
        if self.is_muted:
            self._call_a_round()
            return
        neighbors = self._neighbors.items()
        self._exchange([Turn(far, name) for name, its in neighbors for far in its if its[far].unheard])

    def _exchange(self, turns: Iterable[Turn]) -> None:
        """All speak, and only then does anybody recalculate."""
        stale: defaultdict[str, set[Prefix]] = defaultdict(set)
        for speaker, listener in turns:
            self.packets_sent += 1
            neighbor, news = self._neighbors[listener][speaker], {}
            for prefix in sorted(neighbor.unheard):
                if (distance := self._told(speaker, listener, prefix)) != neighbor.vector.get(prefix):
                    news[self._labels[prefix]] = distance
                    stale[listener].add(prefix)
                    if distance is None:
                        del neighbor.vector[prefix]
                    else:
                        neighbor.vector[prefix] = distance
            neighbor.unheard.clear()
            if news:
                self.heard.append(HeardVector(listener, speaker, neighbor.cost, news))
        for name, prefixes in stale.items():
            self._recalculate(name, sorted(prefixes))

    def _told(self, speaker: str, listener: str, prefix: Prefix) -> int | None:
        """None is infinity. A vector is sent whole, so to leave a route out of it is to poison it."""
        if (route := self.nodes[speaker].routes.get(prefix)) is None:
            return None
        towards = self._neighbors[speaker].get(listener)
        is_next_hop = towards is not None and towards.hops[0] in route.next_hops
        return None if is_next_hop and self._rules.split_horizon is not SplitHorizon.OFF else route.metric

    def _recalculate(self, name: str, prefixes: Iterable[Prefix]) -> None:
        routes = {prefix: self._bellman_ford(name, prefix) for prefix in prefixes}
        entries = {p: Forwarding(r.next_hops, None, TEXTBOOK) for p, r in routes.items() if r and r.next_hops}
        changed = self.install(self[name], dict.fromkeys(routes) | entries, routes)
        for neighbor in self._listeners[name] if changed else ():
            neighbor.unheard.update(changed)
            self._call_a_round()
        self.tell_observers()  # a kept vector has changed

    def _bellman_ford(self, name: str, prefix: Prefix) -> Route | None:
        if prefix == self._prefixes[name]:
            return Route(prefix, 0, "connected", ()) if self.expected.is_routing(name) else None
        ways = [
            (neighbor.cost + neighbor.vector[prefix], hop)
            for neighbor in self._neighbors[name].values()
            if prefix in neighbor.vector
            for hop in neighbor.hops
        ]
        if not ways or (least := min(ways)[0]) >= self._rules.infinity:
            return None
        return Route(prefix, least, TEXTBOOK, tuple(sorted(hop for total, hop in ways if total == least)))
