"""A destination that a run records: each router's route to it, and its loops, black holes and hijacks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from ipaddress import ip_network

from router_agent.core.addresses import Prefix
from router_lab.sim.forwarding import Forwarder, ForwardingGraph
from router_lab.sim.network import Network, as_prefix
from router_lab.sim.record import Anomaly, Entry, Kind, Moment, Phase
from router_lab.topology.families import Network as IpNetwork
from router_lab.topology.families import is_within


def destinations_of(network: Network, announced: Sequence[IpNetwork]) -> list[Destination]:
    """Those that the user chose, or else all. `announced` are the prefixes that the scenario adds.

    Such a prefix takes packets from a chosen one that holds it, and so it is shown too.
    """
    setup, names = network.setup, network.carried()
    names |= {each.prefix: str(each.prefix) for each in setup.initial_routes if each.prefix not in names}
    added = {prefix: str(prefix) for prefix in announced if prefix not in names}
    wholes = [each for each in setup.destinations if isinstance(each, IpNetwork) and each.prefixlen]
    parts = (prefix for prefix in added if any(is_within(prefix, whole) for whole in wholes))
    found = {}
    for chosen in (*setup.destinations, *parts) or names | added:
        prefix, is_lookup = ip_network(chosen), chosen not in names and chosen not in added
        holders = (each for each in (names if is_lookup else ()) if is_within(prefix, each))
        home = max(holders, key=lambda each: each.prefixlen, default=prefix)
        found[prefix] = Destination(
            network, prefix, names.get(prefix, str(chosen)), home, is_lookup=is_lookup
        )
    return list(found.values())


class Destination:
    """A prefix that the routers carry, or else (`is_lookup`) something that each finds by longest match."""

    def __init__(
        self, network: Network, prefix: IpNetwork, label: str, home: IpNetwork, *, is_lookup: bool
    ) -> None:
        self.prefix, self.key, self.label, self.is_lookup = as_prefix(prefix), str(prefix), label, is_lookup
        self.covering: list[Prefix] = []  # the prefixes that hold it, of all seen so far, the longest first
        self.entries: dict[str, Entry] = {}  # by router
        self._network, self._as_network, self._home = network, prefix, as_prefix(home)
        self._graph = ForwardingGraph()
        self._loops: list[Anomaly] = []  # those that have not ended
        self._black_holes: dict[str, Anomaly] = {}
        self._hijacks: dict[str, Anomaly] = {}  # by hijacker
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
        failures, graph = self._network.failures, self._graph
        off = failures.off
        onward = {n: None if n in off else forwarders[n].onward(self.covering, self._home) for n in routers}
        graph.update(onward, self._could_reach, anew=anew)
        hijacks = [*self._follow_hijacks(moment)] if failures.announced or self._hijacks else ()
        if not (graph.loops or graph.black_holes or self._loops or self._black_holes):
            return hijacks
        return [*self._follow_black_holes(moment), *self._follow_loops(moment), *hijacks]

    def is_carried_by(self, prefix: Prefix) -> bool:
        """Whether a route to a prefix that covers it is shown as its own."""
        return self.is_lookup or prefix == self.prefix

    def _could_reach(self, name: str) -> bool:
        expected = self._network.expected
        if self.is_lookup:
            route = expected.route_to(name, self._as_network.network_address)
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
            yield from self._now_has(anomaly, routers, moment)
        for anomaly in earlier:
            anomaly.end = moment
            yield anomaly

    def _hijackers(self) -> Iterator[str]:
        """The routers that discard its packets for a prefix that the scenario has them announce."""
        network = self._network
        holders = (each for each in network.origins if each.prefixlen and is_within(self._as_network, each))
        if (owned := max(holders, key=lambda each: each.prefixlen, default=None)) is None:
            return
        for name, prefix in network.failures.announced:
            route, hops = network[name].kernel.lookup(self.covering) or (None, ())
            is_owner = network.plan.nodes[name].asn in network.origins[owned]
            if route and route.prefix == as_prefix(prefix) and not hops and not is_owner:
                yield name

    def _follow_hijacks(self, moment: Moment) -> Iterator[Anomaly]:
        captured = {name: self._in_order(self._graph.upstream_of(name)) for name in self._hijackers()}
        for name in sorted(self._hijacks.keys() | captured.keys()):
            if len(routers := captured.get(name, ())) > 1:
                anomaly = Anomaly(Kind.HIJACK, self.key, routers, moment, [], hijacker=name)
                yield from self._now_has(self._hijacks.setdefault(name, anomaly), routers, moment)
            elif ended := self._hijacks.pop(name, None):
                ended.end = moment
                yield ended

    def _now_has(self, anomaly: Anomaly, routers: tuple[str, ...], moment: Moment) -> Iterator[Anomaly]:
        if not anomaly.phases or anomaly.phases[-1].routers != routers:
            anomaly.phases.append(Phase(moment, routers))
            anomaly.routers = self._in_order({*anomaly.routers, *routers})
            yield anomaly

    def _in_order(self, routers: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted(routers, key=self._network.places.__getitem__))
