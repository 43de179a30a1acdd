"""Gossip's view."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from router_agent.engine import NextHop, Route
from router_agent.gossip import GossipEngine
from router_agent.gossip.record import Record
from router_agent.insight.link_state import Departure, Map, Place
from router_agent.insight.view import Adjacency, Branch, Summary, View, Way
from router_agent.ipv4 import Prefix
from router_agent.refusals import RefusedError


class ProtocolView(View):
    @property
    def _engine(self) -> GossipEngine:
        assert isinstance(self.router.engine, GossipEngine)
        return self.router.engine

    def _records(self) -> list[Record]:
        return [record for record in self._engine.known.records.values() if record.is_live]

    def _map(self) -> Map:
        """Routers, and the subnets that join two or more."""
        members: defaultdict[Prefix, list[Record]] = defaultdict(list)
        for record in self._records():
            if record.is_attachment:
                members[record.address.prefix].append(record)
        edges: defaultdict[Place, dict[Place, int]] = defaultdict(dict)
        for subnet, records in members.items():
            network = Place("network", str(subnet), str(subnet))
            for record in records if len(records) > 1 else ():
                edges[_router(record.name)][network] = max(1, record.cost)
                edges[network][_router(record.name)] = 0
        return Map(None, _router(self.router.config.name), dict(edges))

    def adjacencies(self) -> Iterator[Adjacency]:
        return self._map().adjacencies()

    def tree(self) -> Iterator[Branch]:
        return self._map().tree()

    def ways(self, route: Route) -> Iterator[Way]:
        records, own = self._records(), self.router.config.name
        exits = {
            _router(r.name): r.cost for r in records if r.address.prefix == route.prefix and r.name != own
        }
        departures = [
            Departure(
                NextHop(link.name, r.address.address), _router(r.name), max(1, self._engine.cost_of(link))
            )
            for link in self._engine.speaking.values()
            for r in records
            if r.is_attachment and r.name != own and r.address.prefix in link.prefixes
        ]
        return self._map().ways(departures, exits, str(route.prefix))

    def summary(self, payload: bytes) -> Summary:
        try:
            record = Record.decode(payload)
        except RefusedError as error:
            return Summary("malformed", str(error))
        claim = (
            f"has {record.address} at cost {record.cost}" if record.is_live else f"withdraws {record.address}"
        )
        return Summary(
            "record", f"{record.name} {claim}", claims=((f"{record.name} {record.address}", record.cost),)
        )


def _router(name: str) -> Place:
    return Place("router", name, name)
