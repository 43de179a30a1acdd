"""Each prefix's stable state: every router has the best of the paths that its neighbours' choices give it.

Policies may allow several such states, or none. Routers first keep to the next hops that were seen, if any
were, and then choose freely. So the result is the state that the network is in if that one is stable, and
is otherwise a stable one from which the network differs.

Given the state from before a failure, the routers go on from there as real ones do, and only those act that
lose a session or find a next hop by another way.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from ipaddress import ip_network
from typing import NamedTuple, TypeAlias

from router_agent.core.settings import SessionProtocol
from router_lab.analysis.bgp.decision import Usable, Way, apart, best_of, in_use
from router_lab.analysis.bgp.policy import Path, Policy
from router_lab.analysis.bgp.sessions import Peering
from router_lab.analysis.live import LiveNetwork
from router_lab.analysis.rib import EVERY_PROTOCOL
from router_lab.analysis.rounds import Oscillation, turns
from router_lab.analysis.routes import DISCARD, EBGP, IBGP, Hop, Observed, Route, Table, Tag, Tagged
from router_lab.topology import BgpSession, Daemon
from router_lab.topology.families import Address, Network, is_within

_RETRIES = 100
_WayTo: TypeAlias = Callable[[str, Address], Way | None]


class _Origin(NamedTuple):
    """A router's own path, which it advertises in place of any that it learns."""

    path: Path
    discards: bool = False
    still_learns: bool = False  # it stands for an IGP's route, which a learned path may beat in the RIB


_NETWORK, _ANNOUNCED = _Origin(Path()), _Origin(Path(), discards=True)
_REDISTRIBUTED = _Origin(Path(is_incomplete=True))


class _Case(NamedTuple):
    """All that sets a prefix apart. Those that are alike in it have the same state."""

    origins: tuple[tuple[str, _Origin], ...]
    ranges: frozenset[object]
    suppressors: frozenset[str]  # the routers that advertise only an aggregate in its place
    is_default: bool
    seen: tuple[tuple[str, frozenset[Hop]], ...]


@dataclass(frozen=True, slots=True)
class _Router:
    policy: Policy
    daemon: Daemon
    multipath: int
    outgoing: list[Peering]


class _Change(NamedTuple):
    """What has become of the sessions and next hops of an earlier state."""

    ended: Sequence[Peering]
    ways: Mapping[str, Mapping[Address | None, Way | None]]  # the new ones, by router and next hop


class BgpRoutes:
    def __init__(
        self,
        live: LiveNetwork,
        peerings: Sequence[Peering],
        way_to: _WayTo,
        tagged: Mapping[str, Tagged],
        seen: Observed,
        before: BgpRoutes | None = None,
    ) -> None:
        self._live, self._seen, self._find_way, self.peerings = live, seen, way_to, peerings
        self._ways: dict[tuple[str, Address], Way | None] = {}
        self._cases: dict[_Case, _State] = {}
        self._settings = {name: config.bgp for name, config in live.running.items() if config.bgp}
        self._routers = {name: self._router(name) for name in self._settings}
        for peering in peerings:
            self._routers[peering.session.remote.node].outgoing.append(peering)
        rules = (rule for each in peerings for rule in (*each.importing.import_, *each.exporting.export))
        self._ranges = {each: _network(each.prefix) for rule in rules for each in rule.prefix}
        self._change = self._change_since(before) if before else None
        self._earlier = before._cases if before and self._change else {}
        self._states = self._solve(tagged)

    @property
    def oscillations(self) -> list[Oscillation]:
        return [
            Oscillation(prefix, tuple(filter(state.restless.__contains__, self._routers)), "BGP's policies")
            for prefix, state in self._states.items()
            if state.restless
        ]

    def path(self, name: str, prefix: Network) -> Path | None:
        return self._states[prefix].best.get(name) if prefix in self._states else None

    def routes(self, name: str) -> Table:
        """Those that BGP hands to a router's RIB."""
        return {prefix: route for prefix, state in self._states.items() if (route := state.route(name))}

    def spare_paths(self, name: str, prefix: Network) -> list[Usable]:
        """Those that could take over from the paths in use, the best first."""
        state = self._states[prefix]
        others = apart(list(state.usable[name].values()), state.in_use(name))
        return [best_of(others), *others] if others else []

    def overfull(self) -> Peering | None:
        """The session that is furthest over its prefix limit, if any is."""
        limited = [each for each in self.peerings if each.importing.max_prefixes < len(self._states)]
        counts = Counter(each for state in self._states.values() for each in limited if each in state.sent)
        over = {each: count - each.importing.max_prefixes for each, count in counts.items()}
        return max((each for each in over if over[each] > 0), key=over.__getitem__, default=None)

    def _way_to(self, name: str, address: Address) -> Way | None:
        if (place := (name, address)) not in self._ways:
            self._ways[place] = self._find_way(name, address)
        return self._ways[place]

    def _change_since(self, before: BgpRoutes) -> _Change | None:
        """None if more has happened than that: a session or a next hop has come up, or a router leaks."""
        now, ways = set(self.peerings), defaultdict[str, dict[Address | None, Way | None]](dict)
        if self._live.failures.leaking != before._live.failures.leaking or not now <= set(before.peerings):
            return None
        for (name, address), old in before._ways.items():
            if name in self._routers and (new := self._way_to(name, address)) != old:
                if old is None:
                    return None
                ways[name][address] = new
        return _Change([each for each in before.peerings if each not in now], ways)

    def _state_of(self, case: _Case) -> _State:
        if case not in self._cases:
            state, earlier = _State(self._routers, self._way_to, case), self._earlier.get(case)
            if not (self._change and earlier and state.go_on_from(earlier, self._change)):
                state = _State(self._routers, self._way_to, case)
                state.start()
            self._cases[case] = state
        return self._cases[case]

    def _router(self, name: str) -> _Router:
        settings, router_id = self._settings[name], self._live.running[name].router_id
        leaks = settings.leak or name in self._live.failures.leaking
        policy = Policy(settings.as_, router_id, settings.cluster_id or router_id, leaks)
        return _Router(policy, self._live.plan.nodes[name].daemon, settings.multipath, [])

    def _origins(self, name: str, tagged: Tagged) -> dict[Network, _Origin]:
        live, settings, node = self._live, self._settings[name], self._live.plan.nodes[name]
        # In FRR, a route of its own outweighs every learned one.
        found = dict.fromkeys(tagged, _REDISTRIBUTED._replace(still_learns=node.daemon is not Daemon.FRR))
        offers = live.own_offers(node, live.running[name].only(SessionProtocol.BGP))
        found |= dict.fromkeys(offers, _REDISTRIBUTED)
        connected = set(live.subnets(node).values())
        stated = dict.fromkeys(filter(connected.__contains__, map(_network, settings.networks)), _NETWORK)
        stated |= dict.fromkeys(map(_network, settings.announce), _ANNOUNCED)
        stated |= {prefix: _ANNOUNCED for router, prefix in live.failures.announced if router == name}
        return found | {p: own for p, own in stated.items() if (name, p) not in live.failures.withdrawn}

    def _solve(self, tagged: Mapping[str, Tagged]) -> dict[Network, _State]:
        """The longest prefixes come first, since an aggregate depends on those within it."""
        origins: dict[Network, dict[str, _Origin]] = defaultdict(dict)
        for name in self._routers:
            for prefix, own in self._origins(name, tagged.get(name, {})).items():
                origins[prefix][name] = own
        aggregates = [
            (name, _network(each.prefix), each.summary_only)
            for name, settings in self._settings.items()
            for each in settings.aggregates
        ]
        prefixes = {*origins, *(prefix for _, prefix, _ in aggregates)}
        prefixes |= {self._live.default for each in self.peerings if each.exporting.default_originate}
        prefixes = {prefix for prefix in prefixes if prefix.version == self._live.default.version}
        states = {}
        for prefix in sorted(prefixes, key=lambda prefix: (-prefix.prefixlen, int(prefix.network_address))):
            around = [each for each in aggregates if each[1] != prefix and is_within(prefix, each[1])]
            case = _Case(
                tuple(origins[prefix].items()),
                frozenset(self._ranges_with(prefix)),
                frozenset(name for name, _, summary_only in around if summary_only),
                prefix == self._live.default,
                tuple((name, table[prefix].hops) for name, table in self._seen.items() if prefix in table),
            )
            states[prefix] = self._state_of(case)
            for name, aggregate, _ in around:
                if name in states[prefix].best and origins[aggregate].get(name) != _NETWORK:
                    origins[aggregate][name] = _ANNOUNCED
        return states

    def _ranges_with(self, prefix: Network) -> Iterator[object]:
        for each, block in self._ranges.items():
            if each.shortest <= prefix.prefixlen <= each.longest and is_within(prefix, block):
                yield each


class _State:
    """Of one prefix, at all routers."""

    def __init__(self, routers: Mapping[str, _Router], way_to: _WayTo, case: _Case) -> None:
        self._routers, self._way_to, self._case = routers, way_to, case
        self._origins, self._seen = dict(case.origins), dict(case.seen)
        self.best: dict[str, Path] = {}
        self.usable: dict[str, dict[Peering, Usable]] = {name: {} for name in routers}
        self.sent: set[Peering] = set()  # where it counts towards a prefix limit
        self.restless: set[str] = set()
        self._routes: dict[str, Route | None] = {}

    def start(self) -> None:
        """From routers that know nothing."""
        waiting = dict.fromkeys(self._origins)
        for router in self._routers.values() if self._case.is_default else ():
            for peering in router.outgoing:
                self._send(router, None, peering, waiting)
        # A path that a router took only for the time being could draw its neighbours into another state.
        for makes_do in (False, True) if self._seen else ():
            self._settle(waiting, self._seen, makes_do)
            waiting = dict.fromkeys(self._routers)
        self.restless = self._settle(waiting, {})

    def go_on_from(self, earlier: _State, change: _Change) -> bool:
        """Returns whether that comes to rest."""
        if earlier.restless:
            return False
        self.best = {name: path for name, path in earlier.best.items() if name in self._routers}
        self.usable = {name: dict(earlier.usable[name]) for name in self._routers}
        self.sent = earlier.sent.difference(change.ended)
        self._routes = {name: earlier.route(name) for name in self._routers}
        waiting: dict[str, None] = {}
        for peering in change.ended:
            if self.usable.get(name := peering.session.local.node, {}).pop(peering, None):
                waiting[name] = None
        for name, ways in change.ways.items():
            usable = self.usable[name]
            for path, over, _ in [each for each in usable.values() if each.path.next_hop in ways]:
                waiting[name] = None
                if way := self._way(over.session, path):
                    usable[over] = Usable(path, over, way)
                else:
                    del usable[over]
        return not self._settle(waiting, {})

    def in_use(self, name: str) -> list[Usable]:
        router, paths, own = self._routers[name], list(self.usable[name].values()), self._origins.get(name)
        if not paths or (own and not own.still_learns):
            return []
        return in_use(paths, router.multipath, router.daemon, self._seen.get(name))

    def route(self, name: str) -> Route | None:
        if name not in self._routes:
            self._routes[name] = self._find_route(name)
        return self._routes[name]

    def _find_route(self, name: str) -> Route | None:
        if not (used := self.in_use(name)):
            own = self._origins.get(name)
            return Route(DISCARD, 0, frozenset()) if own and own.discards else None
        path, peering, way = used[0]
        # BGP has no tag. What a router of the same AS redistributed may come from any protocol.
        tag = EVERY_PROTOCOL if path.is_incomplete and not path.as_path else Tag()
        hops = way.hops.union(*(each.way.hops for each in used[1:]))
        return Route(IBGP if peering.is_internal else EBGP, path.med or 0, hops, tag, path.as_path)

    def _settle(
        self, waiting: dict[str, None], seen: Mapping[str, frozenset[Hop]], makes_do: bool = True
    ) -> set[str]:
        """Returns the routers that never stop turning from one neighbour to another."""
        restless = set()
        for name, is_late in turns(waiting, len(self._routers), _RETRIES):
            self._routes.pop(name, None)
            before, path = self.best.pop(name, None), self._choice(name, seen.get(name), makes_do)
            if path:
                self.best[name] = path
            if path == before:
                continue
            if is_late and not (path and before and path.learned is before.learned):
                restless.add(name)
            router = self._routers[name]
            for peering in router.outgoing:
                self._send(router, None if name in self._case.suppressors else path, peering, waiting)
        return restless if waiting else set()

    def _choice(self, name: str, seen: frozenset[Hop] | None, makes_do: bool) -> Path | None:
        """With `makes_do`, a router that has no path with the seen next hops takes another."""
        if own := self._origins.get(name):
            return own.path
        paths = list(self.usable[name].values())
        if seen:
            paths = [each for each in paths if each.fits(seen)] or (paths if makes_do else [])
        return best_of(paths).path if paths else None

    def _send(self, sender: _Router, path: Path | None, over: Peering, waiting: dict[str, None]) -> None:
        name, ranges = over.session.local.node, self._case.ranges
        policy, usable = self._routers[name].policy, self.usable[name]
        if self._case.is_default and over.exporting.default_originate:
            path = Path()
        sent = path and sender.policy.exported(path, over, ranges)
        before = usable.pop(over, None)
        self.sent.discard(over)
        if sent and policy.asn not in sent.as_path:
            self.sent.add(over)
            path = policy.imported(sent, over, ranges)
            if path and (way := self._way(over.session, path)):
                usable[over] = Usable(path, over, way)
        if usable.get(over) != before:
            waiting[name] = None

    def _way(self, session: BgpSession, path: Path) -> Way | None:
        if session.is_unnumbered and session.local.interface:
            return Way(0, frozenset({Hop(session.local.interface, session.remote.address)}))
        return self._way_to(session.local.node, path.next_hop) if path.next_hop else None


def _network(prefix: object) -> Network:
    """Of a prefix in the settings."""
    return ip_network(str(prefix))
