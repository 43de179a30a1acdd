"""Building a network of routers, and what can be done to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, Self

from router_agent.core.addresses import Address, InterfaceAddress, Prefix, parse_dotted
from router_agent.core.engine import Link, Peer, RoutingEngine
from router_agent.core.settings import Config, InterfaceSettings, NetworkType, OspfSettings, RoutingProtocol
from router_agent.protocols.gossip import GossipEngine
from router_agent.protocols.ospf import OspfEngine
from router_agent.protocols.registry import AgentEngine
from router_agent.protocols.rip.engine import JITTER, RipEngine
from router_agent.simulation.forwarding import Fate, Journey, journeys
from router_agent.simulation.node import Node
from router_agent.simulation.segment import Impairment, Port, Segment
from router_agent.simulation.world import NeverHappenedError, Transmission, World

LAB_SETTINGS = Config(ospf=OspfSettings(hello_interval=1, dead_interval=4))
FLAWLESS = Impairment()

_FIRST_ROUTER_ID = parse_dotted("10.255.0.1")
_FIRST_SUBNET = Address.parse("10.0.1.0")
_EPOCH = 1_750_000_000  # what the wall clocks show when virtual time begins
_QUIET = 12  # seconds without a change of route, after which a network counts as converged


def engine_for(config: Config, now: float, *, seed: int = 0, jitter: float = JITTER) -> AgentEngine:
    """The configured protocol's engine, as it boots at this virtual time."""
    match config.protocol:
        case RoutingProtocol.OSPF:
            return OspfEngine(config, boot_sequence=int(now * 10_000))
        case RoutingProtocol.RIP:
            return RipEngine(config, boot_sequence=int(now * 10_000), seed=seed, jitter=jitter)
        case RoutingProtocol.GOSSIP:
            return GossipEngine(config, epoch=_EPOCH)


class Simulation(World):
    """Routers boot when time first runs. The nth has the id 10.255.0.n, and the nth subnet is 10.0.n.0/24."""

    def __init__(
        self,
        *,
        seed: int = 0,
        impairment: Impairment = FLAWLESS,
        settings: Config = LAB_SETTINGS,
        engine: Callable[[Config, float], RoutingEngine] = engine_for,
        detection_time: float | None = None,
    ) -> None:
        """With `detection_time`, an ideal BFD reports a lost neighbour after that many seconds."""
        super().__init__(seed, impairment)
        self.nodes: dict[str, Node] = {}
        self.segments: list[Segment] = []
        self._settings = settings
        self._make_engine = engine
        self._detection_time = detection_time

    def __getitem__(self, name: str) -> Node:
        return self.nodes[name]

    # Building

    @classmethod
    def lan(cls, *names: str, **options: Any) -> Self:
        network = cls(**options)
        network.connect(*names, network=NetworkType.BROADCAST)
        return network

    @classmethod
    def line(cls, *names: str, **options: Any) -> Self:
        network = cls(**options)
        for pair in pairwise(names):
            network.connect(*pair)
        return network

    @classmethod
    def ring(cls, *names: str, **options: Any) -> Self:
        return cls.line(*names, names[0], **options)

    def add_router(self, name: str, *, area: int = 0, **settings: Any) -> Node:
        """A router whose id is on its loopback, in `area`. `settings` are fields of `Config`."""
        settings = {"name": name, "router_id": _FIRST_ROUTER_ID + len(self.nodes), **settings}
        node = self.nodes[name] = Node(name, replace(self._settings, **settings))
        loopback = Link(
            "lo", True, (InterfaceAddress(Address(node.config.router_id), 32),), cost=0, loopback=True
        )
        self.add_port(name, loopback, area=area)
        self.after(0, partial(self.restart, name))
        return node

    def add_port(self, name: str, link: Link, segment: Segment | None = None, **settings: Any) -> Port:
        """`settings` are fields of `InterfaceSettings`."""
        node = self.nodes[name]
        port = node.ports[link.name] = Port(node, link, segment)
        if segment is not None:
            segment.ports.append(port)
        self.reconfigure(name, interfaces=(*node.config.interfaces, InterfaceSettings(link.name, **settings)))
        self._report(port)
        return port

    def connect(self, *names: str, cost: int = 10, subnet: str | None = None, **settings: Any) -> Segment:
        """Join two routers by a point-to-point cable, or more by a switch. New names are added."""
        prefix = Prefix.parse(subnet) if subnet else Prefix(_FIRST_SUBNET + 256 * len(self.segments), 24)
        settings.setdefault(
            "network", NetworkType.POINT_TO_POINT if len(names) == 2 else NetworkType.BROADCAST
        )
        segment = Segment()
        self.segments.append(segment)
        for host, name in enumerate(names, start=prefix.length < 31):
            node = self.nodes.get(name) or self.add_router(name, area=settings.get("area", 0))
            address = InterfaceAddress(prefix.network + host, prefix.length)
            self.add_port(
                name, Link(f"eth{len(node.ports)}", True, (address,), cost=cost), segment, **settings
            )
        return segment

    def segment(self, *names: str) -> Segment:
        """The first segment that all these routers are on."""
        for segment in self.segments:
            if {port.node.name for port in segment.ports}.issuperset(names):
                return segment
        raise LookupError(f"nothing joins {' and '.join(names)}")

    # Running

    def run(self, seconds: float) -> Self:
        self.advance(self.now + seconds)
        return self

    def run_until(self, condition: Callable[[], object], limit: float = 300) -> float:
        """Returns the seconds that it took."""
        start = self.now
        if not self.advance(start + limit, condition):
            raise NeverHappenedError(f"the condition did not hold within {limit} s")
        return self.now - start

    def converged(self, quiet: float = _QUIET, limit: float = 600) -> Self:
        """Run until every router says that it has converged, and no route has changed for `quiet` seconds."""
        end = self.now + limit
        self.run(quiet)
        while self.last_route_change + quiet > self.now or any(n.is_joining for n in self.nodes.values()):
            if self.now >= end:
                raise NeverHappenedError(f"the network did not converge within {limit} s")
            self.run(quiet / 10)
        return self

    # What befalls routers

    def crash(self, name: str) -> None:
        """It stops dead, and its links keep their carrier."""
        node = self.nodes[name]
        node.process, node.wakes_at, node.is_joining = None, None, False
        node.routes.clear()
        node.watched.clear()
        for port in node.ports.values():
            port.groups = None
            self._detect_losses(port.segment)

    def restart(self, name: str) -> None:
        """Boot with no memory, after a crash if it is running."""
        node = self.nodes[name]
        if node.process is not None:
            self.crash(name)
        node.process = self._make_engine(node.config, self.now)
        for port in node.ports.values():
            self._report(port)
        node.process.redistribute(node.redistributed, self.now)
        self.start(name)

    def start(self, name: str) -> None:
        self.nodes[name].is_joining = True
        self._tell(name, lambda engine: engine.start(self.now))

    def stop(self, name: str) -> None:
        self._tell(name, lambda engine: engine.stop(self.now))

    def reconfigure(self, name: str, /, **settings: Any) -> None:
        node = self.nodes[name]
        node.config = replace(node.config, **settings)
        self._tell(name, lambda engine: engine.configure(node.config, self.now))

    def reconfigure_port(self, port: Port, **settings: Any) -> None:
        interfaces = port.node.config.interfaces
        changed = (replace(own, **settings) if own.name == port.link.name else own for own in interfaces)
        self.reconfigure(port.node.name, interfaces=tuple(changed))

    def redistribute(self, name: str, prefixes: Iterable[Prefix | str]) -> None:
        node = self.nodes[name]
        node.redistributed = frozenset(Prefix.parse(p) if isinstance(p, str) else p for p in prefixes)
        self._tell(name, lambda engine: engine.redistribute(node.redistributed, self.now))

    # What befalls links

    def change_link(self, port: Port, **properties: Any) -> None:
        """Change fields of a port's `Link`: its cost, MTU or addresses."""
        port.link = replace(port.link, **properties)
        self._report(port)

    def shut(self, port: Port, *, is_shut: bool = True) -> None:
        port.is_shut = is_shut
        for affected in port.segment.ports if port.segment else [port]:
            self._report(affected)
        self._detect_losses(port.segment)

    def cut(self, name: str, *others: str) -> None:
        """Shut the first router's port towards the others."""
        self.shut(self.segment(name, *others)[name])

    def silence(self, *names: str) -> None:
        """Drop everything between these routers, and keep the carrier."""
        self.segment(*names).is_silent = True
        self._detect_losses(self.segment(*names))

    def restore(self, *names: str) -> None:
        """Undo `cut` and `silence` between these routers, or everywhere."""
        for segment in [self.segment(*names)] if names else self.segments:
            segment.is_silent = False
            for port in segment.ports:
                if port.is_shut:
                    self.shut(port, is_shut=False)

    # Looking

    def journeys(self, source: str, destination: str) -> list[Journey]:
        """Every way that traffic goes now, to a router by name or to an address."""
        known = self.nodes.get(destination)
        return list(
            journeys(
                self.nodes[source], Address(known.config.router_id) if known else Address.parse(destination)
            )
        )

    def reaches(self, source: str, destination: str) -> bool:
        return all(journey.fate is Fate.DELIVERED for journey in self.journeys(source, destination))

    def path(self, source: str, destination: str) -> list[str] | None:
        """The routers that traffic passes, by the first of equal paths, or None if it does not arrive."""
        routers, fate = self.journeys(source, destination)[0]
        return routers if fate is Fate.DELIVERED else None

    def capture(self) -> list[Transmission]:
        """A list that fills with every packet that is sent from now on."""
        packets: list[Transmission] = []
        self.on_packet.append(packets.append)
        return packets

    def _tell(self, name: str, give: Callable[[RoutingEngine], None]) -> None:
        node = self.nodes[name]
        if node.process is not None:
            give(node.process)
            self.serve(node)

    def _report(self, port: Port) -> None:
        link = replace(port.link, up=port.has_carrier)
        self._tell(port.node.name, lambda engine: engine.link_changed(link, self.now))

    def _detect_losses(self, segment: Segment | None) -> None:
        if segment is not None and self._detection_time is not None:
            self.after(self._detection_time, partial(self._report_losses, segment))

    def _report_losses(self, segment: Segment) -> None:
        for port in segment.ports:
            alive = [other for other in segment.reach(port) if other.node.process is not None]
            for peer in sorted(port.node.watched):
                if peer.interface == port.link.name and not any(other.has(peer.address) for other in alive):
                    self._report_loss(port.node.name, peer)

    def _report_loss(self, name: str, peer: Peer) -> None:
        self._tell(name, lambda engine: engine.peer_lost(peer, self.now))
