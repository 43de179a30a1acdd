"""A destination that a run records: each router's route to it, and its loops and black holes over time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from ipaddress import IPv4Address, IPv4Network

from router_agent.core.addresses import Prefix
from router_lab.sim.forwarding import Forwarder, ForwardingGraph
from router_lab.sim.network import Network, as_prefix
from router_lab.sim.record import Anomaly, Entry, Kind, Moment, Phase


def destinations_of(network: Network) -> list[Destination]:
    """Those that the user chose, or else all."""
    setup, names = network.setup, network.carried()
    names |= {each.prefix: str(each.prefix) for each in setup.initial_routes if each.prefix not in names}
    found = {}
    for chosen in setup.destinations or names:
        prefix, is_lookup = IPv4Network(chosen), chosen not in names
        holders = filter(prefix.subnet_of, names if is_lookup else ())
        home = max(holders, key=lambda each: each.prefixlen, default=prefix)
        found[prefix] = Destination(
            network, prefix, names.get(prefix, str(chosen)), home, is_lookup=is_lookup
        )
    return list(found.values())


class Destination:
    """A prefix that the routers carry, or else (`is_lookup`) something that each finds by longest match."""

    def __init__(
        self, network: Network, prefix: IPv4Network, label: str, home: IPv4Network, *, is_lookup: bool
    ) -> None:
        self.prefix, self.key, self.label, self.is_lookup = as_prefix(prefix), str(prefix), label, is_lookup
        self.covering: list[Prefix] = []  # the prefixes that hold it, of all seen so far, the longest first
        self.entries: dict[str, Entry] = {}  # by router
        self._network, self._as_network, self._home = network, prefix, as_prefix(home)
        self._graph = ForwardingGraph()
        self._loops: list[Anomaly] = []  # those that have not ended
        self._black_holes: dict[str, Anomaly] = {}
        self.consider(self._home)

    def consider(self, prefix: Prefix) -> bool:
        """Returns whether routes to this prefix can carry the destination's packets."""
        covers = prefix.length <= self.prefix.length and prefix.covers(self.prefix.network)
        if covers and prefix not in self.covering:
            self.covering = sorted([*self.covering, prefix], key=lambda each: -each.length)
        return covers

    def follow(
        self, forwarders: Mapping[str, Forwarder], routers: Iterable[str], moment: Moment, *, anew: bool
    ) -> Sequence[Anomaly]:
        """Look at these routers again. Returns the anomalies that began, changed or ended."""
        off, graph = self._network.failures.off, self._graph
        onward = {n: None if n in off else forwarders[n].onward(self.covering, self._home) for n in routers}
        graph.update(onward, self._could_reach, anew=anew)
        if not (graph.loops or graph.black_holes or self._loops or self._black_holes):
            return ()
        return [*self._follow_black_holes(moment), *self._follow_loops(moment)]

    def _could_reach(self, name: str) -> bool:
        expected = self._network.expected
        if self.is_lookup:
            route = expected.route_to(name, IPv4Address(self.prefix.network.packed))
            return bool(route and route.hops)
        return self._as_network in expected.routes(name)

    def _follow_black_holes(self, moment: Moment) -> Iterator[Anomaly]:
        for name in sorted(self._black_holes.keys() ^ self._graph.black_holes):
            if anomaly := self._black_holes.pop(name, None):
                anomaly.end = moment
            else:
                anomaly = Anomaly(Kind.BLACK_HOLE, self.key, (name,), moment, [Phase(moment, (name,))])
                self._black_holes[name] = anomaly
            yield anomaly

    def _follow_loops(self, moment: Moment) -> Iterator[Anomaly]:
        """A loop that gains or loses routers is still the same loop, as long as it keeps one."""
        earlier, self._loops = self._loops, []
        for routers in sorted(map(self._in_order, self._graph.loops)):
            anomaly = next((each for each in earlier if set(each.phases[-1].routers) & set(routers)), None)
            earlier = [each for each in earlier if each is not anomaly]
            self._loops.append(anomaly := anomaly or Anomaly(Kind.LOOP, self.key, routers, moment, []))
            if not anomaly.phases or anomaly.phases[-1].routers != routers:
                anomaly.phases.append(Phase(moment, routers))
                anomaly.routers = self._in_order({*anomaly.routers, *routers})
                yield anomaly
        for anomaly in earlier:
            anomaly.end = moment
            yield anomaly

    def _in_order(self, routers: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted(routers, key=self._network.places.__getitem__))
