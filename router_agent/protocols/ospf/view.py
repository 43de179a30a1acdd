"""What `routerctl` shows of OSPF."""

from collections.abc import Iterable
from functools import cached_property

from router_agent.core.addresses import RouterId, dotted
from router_agent.core.engine import Route
from router_agent.protocols.link_state import FirstHop, Graph, LinkStateView, Vertex
from router_agent.protocols.ospf import OspfEngine, packet
from router_agent.protocols.ospf.area import Area
from router_agent.protocols.ospf.constants import MAX_AGE
from router_agent.protocols.ospf.graph import NO_VERTEX, VertexId
from router_agent.protocols.ospf.lsa import HEADER_SIZE, LsaKey
from router_agent.protocols.ospf.spf import UNREACHABLE
from router_agent.protocols.view import Path, Summary, Unacknowledged, abridged

_DESCRIPTION_FLAGS = {packet.INIT: "init", packet.MORE: "more", packet.MASTER: "master"}


class ProtocolView(LinkStateView[OspfEngine]):
    @cached_property
    def _names(self) -> dict[RouterId, str]:
        return dict(self.engine.names())

    def graphs(self) -> list[Graph]:
        return [self._graph(area) for area in self._areas()]

    def paths(self, route: Route) -> Iterable[Path]:
        if (instance := self.engine.instance) is None:
            return ()
        path = instance.table.path_of(route)
        if path is None or path.area is None or path.area not in instance.areas:
            return ()
        area = instance.areas[path.area]
        shown = self._vertices(area)
        cheapest_last = sorted(path.exits, key=lambda each: -each[1])
        exits = {shown[vertex]: cost for vertex, cost in cheapest_last if vertex in shown}
        first_hops = [FirstHop(hop.next_hop, shown[hop.router], hop.cost) for hop in area.tree.first_hops]
        return self._graph(area).paths(first_hops, exits, str(route.prefix))

    def backup_avoids_next_router(self, route: Route) -> bool | None:
        """Whether no shortest path of any of its legs crosses that router (RFC 5286 §3.2, RFC 8102)."""
        instance = self.engine.instance
        path = instance.table.path_of(route) if instance else None
        if not (instance and path and path.exits and route.backup) or path.area not in instance.areas:
            return None
        tree = instance.areas[path.area].tree
        routers = {hop.next_hop: hop.router for hop in tree.first_hops}
        legs: list[tuple[VertexId | None, Iterable[tuple[VertexId, int]]]]
        if (tunnel := route.backup.encapsulation) is None:
            legs = [(routers.get(route.backup), path.exits)]
        elif (way := self.router.way_of(tunnel)) and (outer := self.router.rib.lookup(tunnel.remote)):
            failed = route.next_hops[0].interface
            others = [hop for hop in outer.next_hops if hop.interface != failed]
            legs = [(hop and routers.get(hop), [(way.end, 0)]) for hop in others or (outer.backup,)]
            legs.append((way.forced_hop or way.end, path.exits))
        else:
            return None

        def distance(start: VertexId, ends: Iterable[tuple[VertexId, int]]) -> int:
            return min(tree.distances_from(start).get(end, UNREACHABLE) + cost for end, cost in ends)

        if any(start not in tree.vertices for start, _ in legs):
            return None
        return all(
            distance(start, ends) < distance(start, [(avoided, 0)]) + distance(avoided, ends)
            for avoided in (routers[hop] for hop in route.next_hops if hop in routers)
            for start, ends in legs
            if start is not None
        )

    def records(self) -> tuple[int, Iterable[object]]:
        databases = self.engine.instance.databases() if self.engine.instance else ()
        return sum(len(database.lsas) for database in databases), self.engine.database_rows()

    def unacknowledged(self, now: float) -> list[Unacknowledged]:
        return [
            Unacknowledged(
                self._names.get(neighbor.router_id),
                neighbor.address,
                neighbor.interface.name,
                self._lsa_instance(key, lsa.sequence),
                max(0, round(1000 * (due - now))),
            )
            for neighbor in (self.engine.instance.neighbors() if self.engine.instance else ())
            for key, (lsa, due) in neighbor.retransmissions.waiting.items()
        ]

    def describe_packet(self, payload: bytes) -> Summary:
        version = self.engine.version
        decoded = version.decode_packet(version.decode_header(payload), payload)
        match decoded:
            case packet.Hello():
                roles = f", DR {decoded.dr}, backup {decoded.bdr}" if decoded.dr else ""
                heard = abridged(sorted(map(dotted, decoded.neighbors))) or "nobody"
                return Summary("hello", f"hears {heard}{roles}", claims=(("hello", decoded),))
            case packet.Description():
                flags = [name for bit, name in _DESCRIPTION_FLAGS.items() if decoded.flags & bit]
                return Summary("description", ", ".join([f"{len(decoded.headers)} LSA headers", *flags]))
            case packet.Request():
                return Summary("request", abridged(list(map(self._lsa, decoded.keys))))
            case packet.Update():
                return Summary(
                    "update", self._lsa_instances(b"".join(lsa[:HEADER_SIZE] for lsa in decoded.lsas))
                )
            case packet.Acknowledgment():
                return Summary("acknowledgment", self._lsa_instances(decoded.headers))

    def _areas(self) -> list[Area]:
        instance = self.engine.instance
        return [area for _, area in sorted(instance.areas.items())] if instance else []

    def _graph(self, area: Area) -> Graph:
        """The area as it was at the last calculation, so that it agrees with the routes."""
        vertices, shown = area.tree.vertices, self._vertices(area)
        edges = {
            shown[start]: {
                shown[end]: cost
                for end, cost in vertex.edges.items()
                if end in vertices and start in vertices[end].edges and cost < UNREACHABLE
            }
            for start, vertex in vertices.items()
        }
        return Graph(dotted(area.id), shown[area.tree.root], edges)

    def _vertices(self, area: Area) -> dict[VertexId, Vertex]:
        shown = {}
        for vertex_id, vertex in {area.tree.root: NO_VERTEX, **area.tree.vertices}.items():
            if vertex_id >= 0:
                name = self._names.get(RouterId(vertex_id)) or dotted(vertex_id)
                shown[vertex_id] = Vertex("router", dotted(vertex_id), name)
            else:
                network = self.engine.version.network_name(~vertex_id)
                name = str(vertex.prefixes[0][0]) if vertex.prefixes else network
                shown[vertex_id] = Vertex("network", f"network {network}", name)
        return shown

    def _lsa(self, key: LsaKey) -> str:
        kind, lsa_id, router = key
        name = next((each.name for each in self.engine.version.types if each == kind), f"type-{kind}")
        origin = "" if lsa_id == router else f" of {dotted(router)}"
        return f"{name.lower().replace('_', '-')}-LSA {dotted(lsa_id)}{origin}"

    def _lsa_instances(self, data: bytes) -> str:
        headers = packet.unpack_lsa_headers(self.engine.version.lsa.HEADER, data)
        return abridged(
            [self._lsa_instance(h.key, h.sequence) + " (flushed)" * (h.age >= MAX_AGE) for h in headers]
        )

    def _lsa_instance(self, key: LsaKey, sequence: int) -> str:
        return f"{self._lsa(key)} #{sequence & 0xFFFFFFFF:#x}"
