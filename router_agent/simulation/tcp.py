"""TCP between nodes. A segment follows the kernels' routes, and waits for as long as there is no way.

As TCP would, it hides a link's random losses, repeats and reordering.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from router_agent.core.addresses import Address, Family
from router_agent.core.engine import NextHop
from router_agent.core.links import narrowed
from router_agent.core.streams import (
    Accept,
    Close,
    Closed,
    Connect,
    Flushed,
    Opened,
    Received,
    Send,
    Stream,
    StreamEvent,
    StreamRequest,
    Terms,
)
from router_agent.simulation.forwarding import Fate, journeys
from router_agent.simulation.kernel import prefixes_covering
from router_agent.simulation.node import ROUTING, Node
from router_agent.simulation.world import World

_RETRANSMIT = 0.2  # seconds
_GIVE_UP = 60  # seconds for which a closed end tries to deliver its last bytes
_STRANGER = Terms(None, None, 64)


class Delivery(NamedTuple):
    """What an engine sent in one piece, as it reaches the other end."""

    sender: str
    receiver: str
    data: bytes


@dataclass(eq=False)
class _End:
    node: Node
    stream: Stream
    local: Address
    terms: Terms
    far: _End | None = None
    unsent: deque[bytes] = field(default_factory=deque)  # an empty item closes the connection
    closed_at: float | None = None


class Tcp:
    def __init__(self, world: World, nodes: Mapping[str, Node]) -> None:
        self._world, self._nodes = world, nodes
        self.on_delivery: list[Callable[[Delivery], None]] = []
        self._ends: dict[Stream, _End] = {}  # those that an agent holds
        self._listeners: dict[Node, dict[str, Mapping[Address, Terms]]] = {}

    def carry_out(self, node: Node, request: StreamRequest) -> None:
        match request:
            case Accept():
                self._listeners.setdefault(node, {})[request.protocol] = request.terms
            case Connect():
                self._connect(node, *request)
            case Send() if end := self._ends.get(request.stream):
                self._queue(end, request.data)
            case Close() if end := self._ends.get(request.stream):
                self._close(end)

    def close_all(self, node: Node, *, silently: bool) -> None:
        """The agent has ended. A kernel that still runs closes its connections."""
        self._listeners.pop(node, None)
        for end in [each for each in self._ends.values() if each.node is node]:
            self._close(end)
            if silently:
                end.unsent.clear()

    def _connect(self, node: Node, stream: Stream, terms: Terms) -> None:
        _, hops = node.kernel.lookup(prefixes_covering(stream.remote)) or (None, ())
        if terms.interface:
            hops = (NextHop(terms.interface, None),)
        if not hops or (terms.local and not node.has(terms.local)):
            why = "cannot assign requested address" if hops else "network is unreachable"
            self._world.after(0, partial(self._tell, node, Closed(stream, f"cannot connect: {why}")))
            return
        source = terms.local or _source_for(stream.remote, node, hops[0])
        end = self._ends[stream] = _End(node, stream, source, terms)
        self._world.after(2 * self._delay(end), partial(self._shake_hands, end))

    def _shake_hands(self, end: _End) -> None:
        if end.closed_at is not None:
            return
        node, protocol = self._reached(end), end.stream.protocol
        listening = self._listeners.get(node, {}).get(protocol, {}) if node else {}
        terms = listening.get(end.local, _STRANGER)
        if node is None or node.is_frozen or terms.key != end.terms.key:
            self._world.after(1, partial(self._shake_hands, end))
        elif not listening:
            self._reset(end, "connection refused")
        else:
            far = _End(node, Stream(protocol, end.local, is_outgoing=False), end.stream.remote, terms, end)
            end.far = self._ends[far.stream] = far
            for each in (end, far):
                self._tell(each.node, Opened(each.stream, each.local))

    def _queue(self, end: _End, data: bytes) -> None:
        end.unsent.append(data)
        if len(end.unsent) == 1:
            self._world.after(self._delay(end), partial(self._transmit, end))

    def _transmit(self, end: _End) -> None:
        far, now = end.far, self._world.now
        if far is None or not end.unsent or (end.closed_at is not None and now > end.closed_at + _GIVE_UP):
            return
        if self._reached(end) is not far.node or far.node.is_frozen or end.node.is_frozen:
            self._world.after(_RETRANSMIT, partial(self._transmit, end))
            return
        arrived, end.unsent = end.unsent, deque()
        if far.closed_at is not None and not far.unsent:
            self._reset(end, "connection reset by peer")
        for data in arrived:
            if not data:
                self._reset(far, "the neighbour closed the connection")
            elif far.closed_at is None:
                for observer in self.on_delivery:
                    observer(Delivery(end.node.name, far.node.name, data))
                self._tell(far.node, Received(far.stream, data))
        if end.closed_at is None and not end.unsent:
            self._tell(end.node, Flushed(end.stream))

    def _close(self, end: _End) -> None:
        del self._ends[end.stream]
        end.closed_at = self._world.now
        self._queue(end, b"")

    def _reset(self, end: _End, reason: str) -> None:
        if self._ends.pop(end.stream, None):
            end.closed_at = self._world.now
            self._tell(end.node, Closed(end.stream, reason))

    def _tell(self, node: Node, event: StreamEvent) -> None:
        if node.router:
            node.router.stream_changed(event, self._world.now)
            self._world.serve(node.processes[ROUTING])

    def _reached(self, end: _End) -> Node | None:
        """The node at the other address, if segments get there and acknowledgments get back."""
        if end.stream.remote.is_link_local:
            port = end.node.ports.get(end.terms.interface)
            neighbor = port.neighbor(end.stream.remote) if port else None
            return neighbor.node if neighbor and neighbor.node.is_on else None
        routers, fate = next(journeys(end.node, end.stream.remote))
        far = self._nodes[routers[-1]]
        if fate is not Fate.DELIVERED or not far.has(end.stream.remote) or len(routers) - 1 > end.terms.ttl:
            return None
        back = next(journeys(far, end.local))
        return far if back.fate is Fate.DELIVERED and back.routers[-1] == end.node.name else None

    def _delay(self, end: _End) -> float:
        if end.stream.remote.is_link_local:
            return self._latency(end.node, far) if (far := self._reached(end)) else 0
        routers = [self._nodes[name] for name in next(journeys(end.node, end.stream.remote)).routers]
        return sum(self._latency(*pair) for pair in pairwise(routers))

    def _latency(self, node: Node, neighbor: Node) -> float:
        pairs = ((port, far) for port in node.ports.values() for far in port.reach() if far.node is neighbor)
        return min(self._world.impairment_between(*pair).latency for pair in pairs)


def _source_for(remote: Address, node: Node, hop: NextHop) -> Address:
    if hop.encapsulation:
        return hop.encapsulation.source
    towards = hop.gateway if hop.gateway and remote.family is Family.IPV4 else remote
    return narrowed(node.ports[hop.interface].link, remote.family).source_for(towards).address
