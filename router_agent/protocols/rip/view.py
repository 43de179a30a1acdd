"""What `routerctl` shows of RIP. Beyond a neighbour, RIP knows only the distance that it advertises."""

from collections.abc import Iterator

from router_agent.core.addresses import dotted
from router_agent.core.engine import NextHop, Peer, Route
from router_agent.protocols.rip import RipEngine
from router_agent.protocols.rip.packet import Command, decode
from router_agent.protocols.view import Adjacency, Path, Step, Summary, TreeNode, View


class ProtocolView(View[RipEngine]):
    limits = "RIP has no map. It knows its neighbours, and keeps only the best distances that they tell."

    def _neighbors(self) -> dict[Peer, tuple[str, int]]:
        """Each one's name, and the cost of reaching it."""
        engine = self.engine
        return {
            n.peer: (n.name or str(n.peer.address), engine.cost_of(engine.speaking[n.peer.interface]))
            for n in self.router.neighbors()
            if n.peer.interface in engine.speaking
        }

    def adjacencies(self) -> Iterator[Adjacency]:
        return (Adjacency(None, self.router.config.name, *each) for each in self._neighbors().values())

    def tree(self) -> Iterator[TreeNode]:
        root, neighbors = dotted(self.router.config.router_id), self._neighbors()
        yield TreeNode(None, root, self.router.config.name, "router", 0, ())
        for peer, (name, cost) in neighbors.items():
            yield TreeNode(None, str(peer.address), name, "router", cost, (root,))
        for prefix, vector in list(self.engine.vectors.table.items()):
            if parents := tuple(str(peer.address) for peer in vector.offers if peer in neighbors):
                yield TreeNode(None, str(prefix), str(prefix), "destination", vector.metric, parents)

    def paths(self, route: Route) -> Iterator[Path]:
        vector, neighbors = self.engine.vectors.table.get(route.prefix), self._neighbors()
        for peer, offer in vector.offers.items() if vector else ():
            if peer in neighbors:
                steps = Step(*neighbors[peer]), Step(str(route.prefix), offer.metric)
                yield Path(NextHop(peer.interface, offer.gateway), steps)

    def describe_packet(self, payload: bytes) -> Summary:
        packet = decode(payload)
        if packet.asks_for_everything:
            return Summary("request", "the whole table")
        prefixes = [str(entry.prefix) for entry in packet.entries]
        if packet.command is Command.REQUEST:
            return Summary("request", ", ".join(prefixes))
        claims = tuple(zip(prefixes, (entry.metric for entry in packet.entries), strict=True))
        return Summary("response", ", ".join(f"{prefix} at {metric}" for prefix, metric in claims), claims)
