"""OSPF as its driver sees it: inputs with the time, outputs, and tables for people to read."""

from collections import Counter
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

from router_agent.core.addresses import Address, AreaId, Dotted, Family, Prefix, RouterId
from router_agent.core.engine import (
    NO_METRICS,
    Boot,
    Datagram,
    Encapsulation,
    Link,
    Metrics,
    Neighbor,
    Output,
    Peer,
    RouteChanges,
    Stopped,
)
from router_agent.core.settings import Config
from router_agent.core.tunnels import TunnelEnd, TunnelWay
from router_agent.protocols.ospf.flooding import receive_update
from router_agent.protocols.ospf.hello import receive_hello
from router_agent.protocols.ospf.instance import Instance
from router_agent.protocols.ospf.interface import Interface
from router_agent.protocols.ospf.links import interface_cost
from router_agent.protocols.ospf.lsa import Body
from router_agent.protocols.ospf.names import known_names, name_of
from router_agent.protocols.ospf.packet import RECEIVED, Acknowledgment, Description, Hello, Request, Update
from router_agent.protocols.ospf.reception import accept
from router_agent.protocols.ospf.states import InterfaceState, NeighborEvent
from router_agent.protocols.ospf.version import Version
from router_agent.protocols.refusals import RefusedError

_QUICK_TABLE = 200  # routes that are calculated and installed in about a millisecond


class InterfaceRow(NamedTuple):
    name: str
    state: str  # in the RFC's words, or "Passive"
    area: AreaId
    cost: int
    network: str
    dr: Address | None  # the designated router's address on the link, or in version 3 its router id
    bdr: Address | None


class LsaRow(NamedTuple):
    area: AreaId | None  # None: it is flooded throughout the AS
    type: IntEnum | int  # a number if it has no name
    id: Dotted
    advertising_router: RouterId
    sequence: int  # unsigned, as routers print it: the first is 0x80000001
    age: int
    checksum: int
    length: int
    body: Body


def _version_for(family: Family) -> Version:
    """A router loads only the versions that it runs."""
    if family is Family.IPV6:
        from router_agent.protocols.ospf.v3.version import Version3

        return Version3()
    from router_agent.protocols.ospf.v2.version import Version2

    return Version2()


def _can_wait(output: Output | TunnelEnd) -> bool:
    return not isinstance(output, RouteChanges | TunnelEnd)


class OspfEngine:
    """A `RoutingEngine` and `RepairingEngine` for the first of the configured families."""

    def __init__(self, config: Config, boot: Boot) -> None:
        self.version = _version_for(config.families[0])
        self._config = config
        self._links: dict[str, Link] = {}
        self._redistributed: tuple[Mapping[Prefix, int], Metrics] = {}, {}
        self._crypto_sequence = boot.sequence
        self._outputs: list[Output | TunnelEnd] = []
        self._counters: Counter[str] = Counter()
        self.instance: Instance | None = None  # all of its state; None while it is stopped
        self._has_yielded = False
        self._has_tunnels = False  # whether the driver has
        self._static: frozenset[Prefix] = frozenset()

    # Inputs

    def start(self, now: float) -> None:
        emit = self._outputs.append
        self.instance = Instance(self.version, self._config, now, emit, self._counters, self._crypto_sequence)
        self.instance.configure(self._config, self._links)
        self.instance.redistribute(*self._redistributed)
        self.instance.static = self._static
        self.tunnels_changed(self._has_tunnels, now)

    def stop(self, now: float) -> None:
        if instance := self._at(now):
            instance.lifecycle.leave()
        else:
            self._outputs.append(Stopped())

    def configure(self, config: Config, now: float) -> None:
        self._config = config
        if (instance := self._at(now)) is None:
            return
        if config.router_id == instance.router_id:
            instance.configure(config, self._links)
            self.tunnels_changed(self._has_tunnels, now)
        elif not instance.lifecycle.is_leaving:  # to the others, one router goes and another comes
            self._close(instance)
            self.start(now)

    def link_changed(self, link: Link, now: float) -> None:
        self._links[link.name] = link
        if not link.up and not link.addresses:
            del self._links[link.name]
        if (instance := self._at(now)) and (interfaces := instance.interfaces.on(link.name)):
            instance.interfaces.update(interfaces[0].settings, link)

    def redistribute(self, prefixes: Mapping[Prefix, int], now: float, metrics: Metrics = NO_METRICS) -> None:
        self._redistributed = prefixes, metrics
        if instance := self._at(now):
            instance.redistribute(prefixes, metrics)

    def connected_changed(self, prefixes: frozenset[Prefix], now: float) -> None:
        """OSPF ignores them: on a point-to-multipoint link, routes into a connected subnet are proper."""

    def tunnels_changed(self, are_available: bool, now: float) -> None:
        self._has_tunnels = are_available
        if instance := self._at(now):
            instance.use_tunnels(are_on=are_available and self._config.protection.tunnels)

    def static_changed(self, prefixes: frozenset[Prefix], now: float) -> None:
        before, self._static = self._static, prefixes
        if instance := self._at(now):
            instance.static = prefixes
            if instance.protection:
                instance.protection.review_static(before ^ prefixes)

    def space_calculations(self, gap: float) -> None:
        if self.instance:
            self.instance.scheduler.calculation_gap = gap

    def peer_lost(self, peer: Peer, now: float) -> None:
        if (instance := self._at(now)) is None:
            return
        for interface in instance.interfaces.on(peer.interface):
            if neighbor := interface.neighbors.get(peer.address):
                neighbor.handle(NeighborEvent.PATH_FAILED)

    def receive(self, datagram: Datagram, now: float) -> None:
        instance = self._at(now)
        interface = instance.interfaces.receiving(datagram) if instance else None
        if instance is None or interface is None or not interface.speaks:
            return
        try:
            self._dispatch(interface, datagram)
        except RefusedError as error:
            instance.refusals.record(Peer(interface.name, datagram.source), error)

    def _dispatch(self, interface: Interface, datagram: Datagram) -> None:
        source = interface.sender_of(datagram)
        if (accepted := accept(interface, source, datagram)) is None:
            return
        header, packet, crypto_sequence = accepted
        if isinstance(packet, Hello):
            receive_hello(interface, source, header.router_id, packet)
        neighbor = interface.neighbors.get(source)
        if neighbor is None or neighbor.router_id != header.router_id:
            self._counters["dropped_unknown_neighbor"] += 1
            return
        neighbor.crypto_sequences[header.type * self.version.counts_sequence_by_type] = crypto_sequence
        self._counters[RECEIVED[type(packet)]] += 1
        match packet:
            case Hello():
                pass  # most packets are, and it is dealt with above
            case Update():
                receive_update(neighbor, packet)
            case Acknowledgment():
                neighbor.retransmissions.receive_acknowledgment(packet)
            case Description():
                neighbor.exchange.receive_description(packet)
            case Request():
                neighbor.exchange.receive_request(packet)

    def tick(self, now: float) -> None:
        if (instance := self._at(now)) is None:
            return
        already_out = len(self._outputs)
        instance.clock.run_due()
        if instance.lifecycle.is_gone:
            self._close(instance)
            self._outputs.append(Stopped())
            return
        if instance.advertisements.has_work:
            instance.advertisements.work()
        if instance.originator.has_work:
            instance.originator.work()
        instance.clock.run_due()
        if not instance.scheduler.has_work:
            return
        if len(instance.table.routes) <= _QUICK_TABLE:
            # Install first. In a lab each packet wakes a router that takes the processor from this one.
            # The routes that a timer has just released must stay in front of the newer ones.
            instance.scheduler.work()
            self._outputs[already_out:] = sorted(self._outputs[already_out:], key=_can_wait)
        else:  # flood first: the driver sends what we have, and comes back at once for the calculation
            self._has_yielded = len(self._outputs) > already_out and not self._has_yielded
            if not self._has_yielded:
                instance.scheduler.work()

    def _at(self, now: float) -> Instance | None:
        if self.instance is not None:
            self.instance.clock.now = now
        return self.instance

    def _close(self, instance: Instance) -> None:
        instance.close()
        self._crypto_sequence, self.instance = instance.crypto_sequence, None

    # Outputs

    def deadline(self) -> float | None:
        if (instance := self.instance) is None:
            return None
        if instance.advertisements.has_work or instance.originator.has_work or instance.scheduler.has_work:
            return instance.clock.now
        return instance.clock.deadline()

    def outputs(self) -> list[Output | TunnelEnd]:
        outputs = self._outputs.copy()
        self._outputs.clear()
        return outputs

    @property
    def crypto_sequence(self) -> int:
        """The highest cryptographic sequence number used so far."""
        return self.instance.crypto_sequence if self.instance else self._crypto_sequence

    def counters(self) -> Mapping[str, int]:
        return dict(self._counters)

    def disagreements(self) -> Mapping[Peer, str]:
        return self.instance.refusals.disagreements() if self.instance else {}

    def neighbors(self) -> list[Neighbor]:
        if (instance := self.instance) is None:
            return []
        return [
            Neighbor(
                name_of(instance, n.router_id),
                n.router_id,
                n.peer,
                str(n.state),
                n.is_bidirectional,
                n.is_settling,
            )
            for n in sorted(instance.neighbors(), key=lambda neighbor: neighbor.peer)
        ]

    def names(self) -> Mapping[RouterId, str]:
        names = known_names(self.instance) if self.instance else {}
        names[self._config.router_id] = self._config.name
        return {router: name for router, name in names.items() if name}

    def way_of(self, tunnel: Encapsulation) -> TunnelWay | None:
        return self.instance.protection.way_of(tunnel) if self.instance and self.instance.protection else None

    def interfaces(self) -> list[InterfaceRow]:
        rows = []
        for own in self._config.interfaces:
            subnets = self.instance.interfaces.on(own.name) if self.instance else []
            live = max(subnets, key=lambda interface: len(interface.neighbors), default=None)
            state = live.state if live else InterfaceState.DOWN
            dr, bdr = (live.dr or None, live.bdr or None) if live else (None, None)
            cost = interface_cost(self._links.get(own.name) or Link(own.name, False, (), cost=own.cost or 1))
            rows.append(InterfaceRow(own.name, state.value, own.area, cost, own.network.value, dr, bdr))
        for link in self.instance.interfaces.virtual_links.values() if self.instance else ():
            rows.append(
                InterfaceRow(link.name, link.state.value, link.area.id, link.link.cost, "virtual", None, None)
            )
        return rows

    def database(self) -> list[LsaRow]:
        """Every LSA, with its age at the latest input."""
        return list(self.database_rows())

    def database_rows(self) -> Iterator[LsaRow]:
        """The same, each made only when it is taken: ten thousand at once would hold up routing."""
        if (instance := self.instance) is None:
            return iter(())
        areas = {area.database: area.id for area in instance.areas.values()}
        areas |= {interface.database: interface.area.id for interface in instance.interfaces.values()}
        types = {kind.value: kind for kind in self.version.types}
        copies = [(database, dict(database.lsas)) for database in instance.databases()]
        return (
            LsaRow(
                areas.get(database),
                types.get(key[0], key[0]),
                *key[1:],
                lsa.sequence & 0xFFFFFFFF,
                lsa.age(instance.clock.now),
                lsa.checksum,
                len(lsa.raw),
                lsa.body,
            )
            for database, lsas in copies
            for key in sorted(lsas)
            for lsa in [lsas[key]]
        )
