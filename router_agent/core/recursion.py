"""Recursive next hops: a gateway that is no neighbour is reached as the route to it says.

The rules are those of RFC 4271 §9.1.2.1: a route that would be resolved through itself, however indirectly,
cannot be used. The default route resolves nothing, or a gateway that is gone would never be missed.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import NextHop, Route

_DEEPEST = 8  # a longer chain of recursive routes is left unresolved
_SPARE = 1024  # gateways that are remembered though no route may have them any more


class Paths(NamedTuple):
    """Next hops that the kernel can take. There are none if the gateway is unreachable."""

    next_hops: tuple[NextHop, ...] = ()
    backup: NextHop | None = None


class _Resolution(NamedTuple):
    paths: Paths
    consulted: frozenset[Prefix]  # the result holds until a route to one of these comes, goes or changes


class Resolver:
    """Remembers how each gateway is reached. `routes_to` gives a prefix's routes, the best first."""

    def __init__(self, routes_to: Callable[[Prefix], Iterable[Route]]) -> None:
        self._routes_to = routes_to
        self._known: dict[Address, _Resolution] = {}
        self._in_use: int | None = 0  # how many came back after all were last forgotten; None: not counted
        self.consulted: dict[Prefix, None] = {}  # by any of the known resolutions

    def resolve(self, route: Route, prefix: Prefix | None) -> Paths:
        """A route's paths, less those that depend on the route to `prefix`."""
        for hop in (*route.next_hops, route.backup):
            if hop and hop.is_recursive:
                return _flatten(route, prefix, self._reach).paths
        return Paths(route.next_hops, route.backup)

    def leading_to(self, hop: NextHop) -> set[NextHop]:
        """A next hop, and the recursive ones that are resolved to it."""
        through = (g for g, ((hops, backup), _) in self._known.items() if hop in hops or hop == backup)
        return {hop, *map(NextHop.recursive, through)}

    def refresh(self, *changed: Mapping[Prefix, object]) -> set[NextHop]:
        """The routes to these prefixes changed. Returns the recursive next hops that now lead elsewhere."""
        before = self._known
        if self._in_use is None:
            self._in_use = len(before)
        if not before:
            return set()
        is_crowded = len(before) > 2 * self._in_use + _SPARE
        if not is_crowded and all(prefixes.keys().isdisjoint(self.consulted.keys()) for prefixes in changed):
            return set()
        self._known, self.consulted = {}, {}
        if is_crowded:  # those that are still needed come back
            self._in_use = None
            return set(map(NextHop.recursive, before))
        return {NextHop.recursive(gateway) for gateway, was in before.items() if self._reach(gateway) != was}

    def _reach(self, gateway: Address) -> _Resolution:
        if gateway not in self._known:
            self._known[gateway] = self._search(gateway, {}, depth=0)
            self.consulted |= dict.fromkeys(self._known[gateway].consulted)
        return self._known[gateway]

    def _search(self, gateway: Address, seen: dict[Address, _Resolution], depth: int) -> _Resolution:
        """Each search begins with nothing `seen`, so that its result does not depend on earlier ones."""
        if gateway not in seen:
            # A route that leads back to this gateway finds it unreachable, and itself among the consulted.
            seen[gateway] = _Resolution(Paths(), frozenset(Prefix.covering(gateway)))
            if depth < _DEEPEST:
                reach = partial(self._search, seen=seen, depth=depth + 1)
                seen[gateway] = self._longest_match(gateway, reach)
        return seen[gateway]

    def _longest_match(self, gateway: Address, reach: Callable[[Address], _Resolution]) -> _Resolution:
        consulted: set[Prefix] = set()
        for prefix in (each for each in Prefix.covering(gateway) if each.length):
            consulted.add(prefix)
            for route in self._routes_to(prefix):
                (hops, backup), further = _flatten(route, prefix, reach)
                consulted |= further
                if hops or not route.next_hops:
                    hops = tuple(hop._replace(gateway=gateway) if hop.is_on_link else hop for hop in hops)
                    return _Resolution(Paths(hops, backup), frozenset(consulted))
        return _Resolution(Paths(), frozenset(consulted))


def _flatten(route: Route, prefix: Prefix | None, reach: Callable[[Address], _Resolution]) -> _Resolution:
    """Put in the place of each recursive next hop those that lead to its gateway."""
    consulted: set[Prefix] = set()

    def paths_of(hop: NextHop) -> Paths:
        if not hop.is_recursive or hop.gateway is None:
            return Paths((hop,))
        reached = reach(hop.gateway)
        consulted.update(reached.consulted)
        return Paths() if prefix in reached.consulted else reached.paths

    primaries = [paths_of(hop) for hop in route.next_hops]
    hops = tuple(dict.fromkeys(hop for paths in primaries for hop in paths.next_hops))
    # Another way to the same gateway comes first: on the way to the route's own backup, a router that still
    # prefers that gateway may send the packets back.
    own = paths_of(route.backup).next_hops if route.backup else ()
    backups = (hop for hop in (*(paths.backup for paths in primaries), *own) if hop and hop not in hops)
    return _Resolution(Paths(hops, next(backups, None)), frozenset(consulted))
