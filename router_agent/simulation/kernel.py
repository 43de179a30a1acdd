"""A node's kernel routes, and which next hops the kernel uses."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache

from router_agent.core.addresses import Address, Family, Prefix
from router_agent.core.engine import CONNECTED, Link, NextHop, Route
from router_agent.core.rib import Forwarding
from router_agent.core.tunnels import TunnelEnd


@lru_cache(maxsize=1024)  # every router on the way of every packet asks
def prefixes_covering(address: Address) -> tuple[Prefix, ...]:
    return tuple(Prefix.covering(address))


class Kernel:
    """Like Linux, it skips a next hop whose link has no carrier, and takes the backup if none is left."""

    def __init__(self) -> None:
        self.own: dict[Prefix, Route] = {}  # the connected and usable static routes, which beat the agent's
        self.forwarding: dict[Prefix, Forwarding] = {}  # what the agent has installed
        self.routes: dict[Prefix, Route] = {}  # the agent's best routes, also those that it need not install
        self.stale: set[Prefix] = set()  # left by an agent that was killed, until the next one sweeps them
        self.has_tunnels = True  # false: it lacks VXLAN
        self.tunnel_ends: dict[Family, TunnelEnd] = {}
        self._down: set[str] = set()

    def follow_links(self, links: Collection[Link], static: Mapping[Prefix, NextHop | None]) -> None:
        """A static route with no next hop discards its packets."""
        self._down = {link.name for link in links if not link.up}
        self.own = {
            prefix: Route(prefix, 0, "static", (hop,)) if hop else Route(prefix, 0, "discard", ())
            for prefix, hop in static.items()
            if hop is None or hop.interface not in self._down
        }
        for link in links:
            for prefix in link.prefixes if link.up else ():
                self.own[prefix] = Route(prefix, 0, CONNECTED, (NextHop(link.name, None),))

    def install(
        self, entries: Mapping[Prefix, Forwarding | None], best: Mapping[Prefix, Route | None]
    ) -> list[Prefix]:
        """Take the agent's changes, with the routes behind them. Returns the prefixes that differ now."""
        routes, installed, changed = self.routes, self.forwarding, []
        for prefix, forwarding in entries.items():
            route = best.get(prefix)
            if route != routes.get(prefix) or forwarding != installed.get(prefix):
                changed.append(prefix)
                if route:
                    routes[prefix] = route
                else:
                    routes.pop(prefix, None)
                if route and forwarding:
                    installed[prefix] = forwarding
                else:
                    installed.pop(prefix, None)
        self.stale.difference_update(entries if self.stale else ())
        return changed

    def end_tunnels(self, end: TunnelEnd, *, keeps_earlier: bool) -> None:
        """An agent that is still joining may not know all that its last run accepted."""
        if keeps_earlier and end.address and (earlier := self.tunnel_ends.get(end.family)):
            forced_hops = {**earlier.forced_hops, **end.forced_hops}
            sources, interfaces = earlier.sources | end.sources, earlier.interfaces | end.interfaces
            end = end._replace(sources=sources, interfaces=interfaces, forced_hops=forced_hops)
        self.tunnel_ends[end.family] = end

    def next_hops(self, prefix: Prefix) -> tuple[NextHop, ...]:
        """The next hops of the agent's route that packets take now."""
        if (forwarding := self.forwarding.get(prefix)) is None:
            return ()
        hops, backup = forwarding.next_hops, forwarding.backup
        if not (down := self._down):
            return hops
        usable = tuple(hop for hop in hops if hop.interface not in down)
        return (backup,) if not usable and backup and backup.interface not in down else usable

    def discards(self, prefix: Prefix) -> bool:
        """Whether the agent's route is a black hole."""
        return prefix in self.forwarding and not self.forwarding[prefix].next_hops

    def lookup(self, covering: Iterable[Prefix]) -> tuple[Route, tuple[NextHop, ...]] | None:
        """The route and next hops for an address. `covering` are prefixes that hold it, the longest first."""
        for prefix in covering:
            if route := self.own.get(prefix):
                return route, route.next_hops
            if prefix in self.forwarding and ((hops := self.next_hops(prefix)) or self.discards(prefix)):
                return self.routes[prefix], hops
        return None
