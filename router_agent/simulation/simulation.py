"""Building a network of routers, and what can be done to it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, Self

from router_agent.core.addresses import Address, Family, InterfaceAddress, Prefix, RouterId
from router_agent.core.engine import Link
from router_agent.core.settings import (
    BfdSettings,
    Config,
    InterfaceSettings,
    NetworkType,
    OspfSettings,
    Redistribute,
)
from router_agent.simulation.driver import Driver, EngineFactory, engine_for
from router_agent.simulation.forwarding import Fate, Journey, journeys
from router_agent.simulation.node import Node
from router_agent.simulation.segment import Impairment, Port, Segment
from router_agent.simulation.world import Transmission

LAB_SETTINGS = Config(ospf=OspfSettings(hello_interval=1, dead_interval=4))
FLAWLESS = Impairment()

_FIRST_ROUTER_ID = Address.parse("10.255.0.1")
_FIRST_SUBNET = Address.parse("10.0.1.0")
_LOOPBACKS6, _SUBNETS6, _LINK_LOCAL = map(Address.parse, ("2001:db8:ffff::", "2001:db8::", "fe80::"))
_QUIET = 12  # seconds without a change of route, after which a network counts as converged


class NeverHappenedError(AssertionError):
    """What a simulation was run for did not come about in the time allowed."""


def _of_families(node: Node, *addresses: tuple[Address, int]) -> tuple[InterfaceAddress, ...]:
    return tuple(InterfaceAddress(*each) for each in addresses if each[0].family in node.config.families)


class Simulation(Driver):
    """Routers boot when time first runs. The nth has the id 10.255.0.n, and the nth subnet is 10.0.n.0/24.

    Where the settings have IPv6, they are 2001:db8:ffff::n and 2001:db8:n::/64, and it speaks from fe80::n.
    """

    def __init__(
        self,
        *,
        seed: int = 0,
        impairment: Impairment = FLAWLESS,
        settings: Config = LAB_SETTINGS,
        engine: EngineFactory = engine_for,
        detection_time: float | None = None,
        ideal_bfd: bool = False,
    ) -> None:
        """`detection_time` gives every router an ideal BFD, which takes that many seconds."""
        super().__init__(seed, impairment, engine, ideal_bfd=ideal_bfd or detection_time is not None)
        self.segments: list[Segment] = []
        self._settings = settings
        if detection_time is not None:
            self._settings = replace(settings, bfd=BfdSettings(True, round(detection_time * 1000), 1))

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
        settings = {"name": name, "router_id": RouterId(int(_FIRST_ROUTER_ID) + len(self.nodes)), **settings}
        node = self.nodes[name] = Node(name, replace(self._settings, **settings))
        addresses = _of_families(
            node, (Address(node.config.router_id), 32), (_LOOPBACKS6 + len(self.nodes), 128)
        )
        self.add_port(name, Link("lo", True, addresses, cost=0, loopback=True), area=area)
        self.after(0, partial(self.restart, name))
        return node

    def add_port(self, name: str, link: Link, segment: Segment | None = None, **settings: Any) -> Port:
        """`settings` are fields of `InterfaceSettings`."""
        node = self.nodes[name]
        port = Port(node, link, segment)
        self.reconfigure(name, interfaces=(*node.config.interfaces, InterfaceSettings(link.name, **settings)))
        return port

    def connect(self, *names: str, cost: int = 10, subnet: str | None = None, **settings: Any) -> Segment:
        """Join two routers by a point-to-point cable, or more by a switch. New names are added."""
        prefix = Prefix.parse(subnet) if subnet else Prefix(_FIRST_SUBNET + 256 * len(self.segments), 24)
        network = NetworkType.POINT_TO_POINT if len(names) == 2 else NetworkType.BROADCAST
        settings.setdefault("network", network)
        segment = Segment()
        self.segments.append(segment)
        for host, name in enumerate(names, start=prefix.length < 31):
            node = self.nodes.get(name) or self.add_router(name, area=settings.get("area", 0))
            number = list(self.nodes).index(name) + 1
            ipv6 = (_SUBNETS6 + (len(self.segments) << 80 | number), 64), (_LINK_LOCAL + number, 64)
            addresses = _of_families(node, (prefix.network + host, prefix.length), *ipv6)
            link = Link(f"eth{len(node.ports)}", True, addresses, cost=cost)
            self.add_port(name, link, segment, **settings)
        return segment

    def segment(self, *names: str) -> Segment:
        """The first segment that all these routers are on."""
        for segment in self.segments:
            if {port.node.name for port in segment.ports}.issuperset(names):
                return segment
        raise LookupError(f"nothing joins {' and '.join(names)}")

    # Running

    def advance(self, until: float, condition: Callable[[], object] | None = None) -> bool:
        """It first carries out what came of the inputs that the caller gave to a program directly."""
        for node in self.nodes.values():
            self.serve_node(node)
        return super().advance(until, condition)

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

    # Changing routers

    def reconfigure_port(self, port: Port, **settings: Any) -> None:
        interfaces = port.node.config.interfaces
        changed = (replace(own, **settings) if own.name == port.link.name else own for own in interfaces)
        self.reconfigure(port.node.name, interfaces=tuple(changed))

    def redistribute(self, name: str, prefixes: Iterable[Prefix | str]) -> None:
        """Give a router exactly these static routes, and have it offer them."""
        static = dict.fromkeys(Prefix.parse(p) if isinstance(p, str) else p for p in prefixes)
        self.nodes[name].static = static
        has_default = any(prefix.length == 0 for prefix in static)
        self.reconfigure(name, redistribute=(Redistribute.STATIC,), default_originate=has_default)

    # Changing links

    def change_link(self, port: Port, **properties: Any) -> None:
        """Change fields of a port's `Link`: its cost, MTU or addresses."""
        port.link = replace(port.link, **properties)
        self.refresh(port.node)

    def shut(self, port: Port, *, is_shut: bool = True) -> None:
        port.is_shut = is_shut
        for affected in port.on_link:
            self.refresh(affected.node)
        self.detect_losses(*port.on_link)

    def cut(self, name: str, *others: str) -> None:
        """Shut the first router's port towards the others."""
        self.shut(self.segment(name, *others)[name])

    def silence(self, *names: str) -> None:
        """Drop everything between these routers, and keep the carrier."""
        self.segment(*names).is_silent = True
        self.detect_losses(*self.segment(*names).ports)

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
        address = Address(known.config.router_id) if known else Address.parse(destination)
        if known and Family.IPV4 not in known.config.families:
            address = known.ports["lo"].address
        return list(journeys(self.nodes[source], address))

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
