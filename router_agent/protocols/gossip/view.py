"""What `routerctl` shows of gossip."""

from collections import defaultdict
from collections.abc import Iterator

from router_agent.core.engine import Route
from router_agent.protocols.gossip import GossipEngine
from router_agent.protocols.gossip.record import Record
from router_agent.protocols.link_state import FirstHop, Graph, LinkStateView, Vertex
from router_agent.protocols.view import Path, Summary


class ProtocolView(LinkStateView[GossipEngine]):
    def graphs(self) -> list[Graph]:
        """Routers, the subnets that join two or more, and the links that need no subnet."""
        topology = self.engine.known.topology
        edges: defaultdict[Vertex, dict[Vertex, int]] = defaultdict(dict)
        for link in filter(lambda record: record.is_link, self.engine.known.live()):
            for far in topology.far_ends(link):
                costs = edges[_router(link.name)]
                costs[_router(far.name)] = min(link.interface_cost, costs.get(_router(far.name), link.cost))
        for subnet, records in topology.on_subnet.items():
            network = Vertex("network", str(subnet), str(subnet))
            for record in records if len(records) > 1 else ():
                edges[_router(record.name)][network] = max(1, record.cost)
                edges[network][_router(record.name)] = 0
        return [Graph(None, _router(self.router.config.name), dict(edges))]

    def paths(self, route: Route) -> Iterator[Path]:
        engine, own = self.engine, self.router.config.name
        offers = (r for r in engine.known.live() if r.address.prefix == route.prefix and not r.is_link)
        exits = {_router(r.name): r.interface_cost for r in offers if r.name != own}
        first_hops = [
            FirstHop(hop, _router(far.name), max(1, record.interface_cost))
            for record in engine.known.topology.of_router[own]
            for far in engine.known.topology.far_ends(record)
            for hop in sorted(engine.next_hops(record, far))
        ]
        return self.graphs()[0].paths(first_hops, exits, str(route.prefix))

    def describe_packet(self, payload: bytes) -> Summary:
        record = Record.decode(payload)
        claim = f"has {record.address} at cost {record.interface_cost}"
        if record.is_link:
            claim = f"hears {record.address.address} at cost {record.interface_cost}"
        elif not record.is_live:
            claim = f"withdraws {record.address}"
        subject = f"{record.name} {record.address}"
        return Summary("record", f"{record.name} {claim}", claims=((subject, record.cost),))


def _router(name: str) -> Vertex:
    return Vertex("router", name, name)
