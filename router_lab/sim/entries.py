"""A router's route, as the record has it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from router_agent.core.addresses import Prefix
from router_agent.core.engine import DISCARD, EBGP, IBGP, NextHop, Route
from router_agent.core.settings import SessionProtocol
from router_lab.sim.network import Network
from router_lab.sim.record import BackupHop, Entry, Hop, Match


class Entries:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._owners = {
            own.address: end.node for end, port in network.ports.items() for own in port.link.addresses
        }
        self._entry = cache(self._make_entry)

    def exact(self, name: str, prefix: Prefix) -> Entry | None:
        """The agent's route. To a subnet that it only announces in BGP, it has a path and no route."""
        if route := self._network.nodes[name].routes.get(prefix):
            return self._in_use(name, route)
        paths = self._network.bgp.paths[name].get(prefix)
        return self._entry(0, (), Hop, SessionProtocol.BGP, "") if paths and not paths[0].neighbor else None

    def longest_match(self, name: str, covering: Iterable[Prefix]) -> Match | None:
        kernel = self._network.nodes[name].kernel
        for prefix in covering:
            own, route = kernel.own.get(prefix), kernel.routes.get(prefix)
            if own and not (route and route.source == own.source):  # the agent's connected route has a metric
                route, entry = own, self._entry(own.metric, own.next_hops, Hop, None, None)
            elif route:
                entry = self._in_use(name, route)
            else:
                continue
            return Match(
                entry.metric, entry.next_hops, entry.protocol, entry.as_path, str(prefix), route.source
            )
        return None

    def _in_use(self, name: str, route: Route) -> Entry:
        """The agent's route with the next hops that the kernel uses, or unchanged if it can use none."""
        kernel, planned = self._network.nodes[name].kernel, route.next_hops
        forwarding = kernel.forwarding.get(route.prefix)
        if forwarding and planned and planned[0].is_recursive:
            planned = forwarding.next_hops
        hops = kernel.next_hops(route.prefix) or planned
        best = route.source in (EBGP, IBGP, DISCARD) and self._network.bgp.last_best.get((name, route.prefix))
        return self._entry(
            route.metric,
            hops,
            BackupHop if hops and hops[0] not in planned else Hop,
            forwarding.protocol if forwarding else None,
            best.as_path if best else None,
        )

    def _make_entry(
        self,
        metric: int,
        next_hops: tuple[NextHop, ...],
        kind: type[Hop],
        protocol: str | None,
        as_path: str | None,
    ) -> Entry:
        gateways = ((hop.interface, hop.gateway) for hop in next_hops if hop.gateway)
        hops = (kind(name, str(to), self._owners.get(to, str(to))) for name, to in gateways)
        return Entry(metric, tuple(hops), protocol, as_path)
