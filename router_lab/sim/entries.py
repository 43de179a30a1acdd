"""A router's route, as the record has it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from ipaddress import ip_address

from router_agent.core.addresses import Prefix
from router_agent.core.engine import DISCARD, EBGP, IBGP, Encapsulation, NextHop, Route
from router_agent.core.settings import SessionProtocol
from router_lab.analysis.paths import Tracer
from router_lab.analysis.routes import Tunnel
from router_lab.sim.network import Network
from router_lab.sim.record import BackupHop, Entry, Hop, Match, TunnelHop
from router_lab.sim.tunnels import Tunnels


class Entries:
    def __init__(self, network: Network, tunnels: Tunnels) -> None:
        self._network, self._tunnels = network, tunnels
        self._tracer = Tracer(network.plan)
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
        entry = self._entry(
            route.metric,
            hops,
            BackupHop if hops and hops[0] not in planned else Hop,
            forwarding.protocol if forwarding else None,
            best.as_path if best else None,
        )
        if hops and (tunnel := hops[0].encapsulation):
            return replace(entry, next_hops=(self._through(name, hops[0], tunnel),))
        return entry

    def _through(self, name: str, hop: NextHop, tunnel: Encapsulation) -> TunnelHop:
        """Of equal paths to the tunnel's end it shows the first. With no path, it shows the device."""
        source, remote = ip_address(tunnel.source.packed), ip_address(tunnel.remote.packed)
        end, forced_hop = self._tracer.repair_of(Tunnel(source, remote, tunnel.id))
        links = self._tunnels.passages(self._network.nodes[name], hop)[0].links
        first = hop.interface, str(remote), end
        if links:
            own, far = links[0]
            theirs = self._network.plan.nodes[far.node.name].interfaces
            gateway = next(each.next_hop for each in theirs if each.name == far.link.name)
            first = own.link.name, str(gateway), far.node.name
        ports = tuple((port.node.name, port.link.name) for link in links for port in link)
        return TunnelHop(*first, end=end, forced_hop=forced_hop, ports=ports)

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
