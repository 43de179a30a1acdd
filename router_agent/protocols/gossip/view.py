"""Gossip's view."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from router_agent.core.engine import Route
from router_agent.protocols.gossip import GossipEngine
from router_agent.protocols.gossip.record import Record
from router_agent.protocols.link_state import Departure, LinkStateView, Map, Place
from router_agent.protocols.refusals import RefusedError
from router_agent.protocols.view import Summary, Way


class ProtocolView(LinkStateView[GossipEngine]):
    def _records(self) -> list[Record]:
        return [record for record in self.engine.known.records.values() if record.is_live]

    def _map(self) -> Map:
        """Routers, the subnets that join two or more, and the links that need no subnet."""
        topology = self.engine.known.topology
        edges: defaultdict[Place, dict[Place, int]] = defaultdict(dict)
        for link in filter(lambda record: record.is_link, self._records()):
            for far in topology.far_ends(link):
                costs = edges[_router(link.name)]
                costs[_router(far.name)] = min(link.interface_cost, costs.get(_router(far.name), link.cost))
        for subnet, records in topology.on_subnet.items():
            network = Place("network", str(subnet), str(subnet))
            for record in records if len(records) > 1 else ():
                edges[_router(record.name)][network] = max(1, record.cost)
                edges[network][_router(record.name)] = 0
        return Map(None, _router(self.router.config.name), dict(edges))

    def maps(self) -> list[Map]:
        return [self._map()]

    def ways(self, route: Route) -> Iterator[Way]:
        engine, own = self.engine, self.router.config.name
        offers = (r for r in self._records() if r.address.prefix == route.prefix and not r.is_link)
        exits = {_router(r.name): r.cost for r in offers if r.name != own}
        departures = [
            Departure(hop, _router(far.name), max(1, record.interface_cost))
            for record in engine.known.topology.of_router[own]
            for far in engine.known.topology.far_ends(record)
            for hop in sorted(engine.next_hops(record, far))
        ]
        return self._map().ways(departures, exits, str(route.prefix))

    def summary(self, payload: bytes) -> Summary:
        try:
            record = Record.decode(payload)
        except RefusedError as error:
            return Summary("malformed", str(error))
        claim = f"has {record.address} at cost {record.cost}"
        if record.is_link:
            claim = f"hears {record.address.address} at cost {record.interface_cost}"
        elif not record.is_live:
            claim = f"withdraws {record.address}"
        return Summary(
            "record", f"{record.name} {claim}", claims=((f"{record.name} {record.address}", record.cost),)
        )


def _router(name: str) -> Place:
    return Place("router", name, name)
