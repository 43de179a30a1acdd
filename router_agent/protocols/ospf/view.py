"""OSPF's view."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from router_agent.core.addresses import RouterId, dotted
from router_agent.core.engine import Route
from router_agent.protocols.link_state import Departure, LinkStateView, Map, Place
from router_agent.protocols.ospf import OspfEngine, packet
from router_agent.protocols.ospf.area import Area
from router_agent.protocols.ospf.constants import MAX_AGE
from router_agent.protocols.ospf.graph import VertexId
from router_agent.protocols.ospf.instance import Instance
from router_agent.protocols.ospf.lsa import HEADER, LsaKey, LsaType, MalformedError
from router_agent.protocols.view import Summary, Unacknowledged, Way, few

_LSA_TYPES = {kind.value: kind.name.lower().replace("_", "-") for kind in LsaType}
_DESCRIPTION_FLAGS = {packet.INIT: "init", packet.MORE: "more", packet.MASTER: "master"}


class ProtocolView(LinkStateView[OspfEngine]):
    @property
    def _instance(self) -> Instance | None:
        return self.engine.instance

    @cached_property
    def _names(self) -> dict[RouterId, str]:
        return dict(self.engine.names())

    def maps(self) -> list[Map]:
        return [self._map(area)[0] for area in self._areas()]

    def ways(self, route: Route) -> Iterable[Way]:
        if (instance := self._instance) is None:
            return ()
        path = instance.table.path_of(route)
        if path is None or path.area is None or path.area not in instance.areas:
            return ()
        area = instance.areas[path.area]
        area_map, places = self._map(area)
        exits: dict[Place, int] = {}
        for vertex, cost in sorted(path.exits, key=lambda each: -each[1]):  # the cheapest stays
            if vertex in places:
                exits[places[vertex]] = cost
        departures = [Departure(hop.next_hop, places[hop.router], hop.cost) for hop in area.tree.first_hops]
        return area_map.ways(departures, exits, str(route.prefix))

    def records(self) -> tuple[int, Iterable[object]]:
        databases = self._instance.databases() if self._instance else ()
        return sum(len(database.lsas) for database in databases), self.engine.database_rows()

    def unacknowledged(self, now: float) -> list[Unacknowledged]:
        return [
            Unacknowledged(
                self._names.get(neighbor.router_id),
                neighbor.address,
                neighbor.interface.name,
                f"{_lsa(key)} #{lsa.sequence & 0xFFFFFFFF:#x}",
                max(0, round(1000 * (due - now))),
            )
            for neighbor in (self._instance.neighbors() if self._instance else ())
            for key, (lsa, due) in neighbor.retransmissions.waiting.items()
        ]

    def summary(self, payload: bytes) -> Summary:
        try:
            decoded = packet.decode_packet(packet.decode_header(payload), payload)
        except MalformedError as error:
            return Summary("malformed", str(error))
        match decoded:
            case packet.Hello():
                roles = f", DR {decoded.dr}, backup {decoded.bdr}" if decoded.dr else ""
                heard = few(sorted(map(dotted, decoded.neighbors))) or "nobody"
                return Summary("hello", f"hears {heard}{roles}", claims=(("hello", decoded),))
            case packet.Description():
                flags = [name for bit, name in _DESCRIPTION_FLAGS.items() if decoded.flags & bit]
                return Summary("description", ", ".join([f"{len(decoded.headers)} LSA headers", *flags]))
            case packet.Request():
                return Summary("request", few(list(map(_lsa, decoded.keys))))
            case packet.Update():
                return Summary("update", _instances(b"".join(lsa[: HEADER.size] for lsa in decoded.lsas)))
            case packet.Acknowledgment():
                return Summary("acknowledgment", _instances(decoded.headers))

    def _areas(self) -> list[Area]:
        return [area for _, area in sorted(self._instance.areas.items())] if self._instance else []

    def _map(self, area: Area) -> tuple[Map, dict[VertexId, Place]]:
        """The area as it was at the last calculation, so that it agrees with the routes."""
        vertices, root = area.tree.vertices, area.tree.root
        places: dict[VertexId, Place] = {root: self._router_place(root)}
        for vertex_id, vertex in vertices.items():
            if vertex_id >= 0:
                places[vertex_id] = self._router_place(RouterId(vertex_id))
            else:
                name = str(vertex.prefixes[0][0]) if vertex.prefixes else dotted(~vertex_id)
                places[vertex_id] = Place("network", f"network {dotted(~vertex_id)}", name)
        edges = {
            places[start]: {
                places[end]: cost
                for end, cost in vertex.edges.items()
                if end in vertices and start in vertices[end].edges
            }
            for start, vertex in vertices.items()
        }
        return Map(dotted(area.id), places[root], edges), places

    def _router_place(self, router_id: RouterId) -> Place:
        return Place("router", dotted(router_id), self._names.get(router_id) or dotted(router_id))


def _lsa(key: LsaKey) -> str:
    kind, lsa_id, router = key
    origin = "" if lsa_id == router else f" of {dotted(router)}"
    return f"{_LSA_TYPES.get(kind, f'type-{kind}')}-LSA {dotted(lsa_id)}{origin}"


def _instances(headers: bytes) -> str:
    return few(
        [
            f"{_lsa((kind, lsa_id, router))} #{sequence & 0xFFFFFFFF:#x}{' (flushed)' * (age >= MAX_AGE)}"
            for age, _, kind, lsa_id, router, sequence, _, _ in HEADER.iter_unpack(headers)
        ]
    )
