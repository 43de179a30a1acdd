"""The hello protocol: finding neighbours, and making sure that they hear us (§9.5, §10.5)."""

from __future__ import annotations

import logging
from collections.abc import Collection
from math import inf
from typing import TYPE_CHECKING

from router_agent.core.addresses import Address, InterfaceAddress, RouterId, dotted
from router_agent.core.settings import NetworkType
from router_agent.protocols.ospf.constants import MAX_NEIGHBORS
from router_agent.protocols.ospf.lsa import OPTION_EXTERNAL, OPTION_NSSA
from router_agent.protocols.ospf.neighbor import Neighbor
from router_agent.protocols.ospf.packet import Hello
from router_agent.protocols.ospf.states import InterfaceEvent, InterfaceState, NeighborEvent, NeighborState
from router_agent.protocols.refusals import DisagreementError, OtherSubnetError, RefusedError

if TYPE_CHECKING:
    from router_agent.protocols.ospf.interface import Interface

_EXCHANGING = NeighborState.EXSTART, NeighborState.EXCHANGE


def send_hello(
    interface: Interface, *, one_way: bool = False, sources: Collection[InterfaceAddress] = ()
) -> None:
    """A one-way hello lists nobody, so neighbours drop us at once and not after the dead interval."""
    timers, version = interface.instance.config.ospf, interface.instance.version
    heard = () if one_way else tuple([neighbor.router_id for neighbor in interface.neighbors.values()])
    listed = [(interface.source_for(each.address), each.address) for each in interface.settings.neighbors]
    for source, destination in listed or [
        (own, version.all_spf_routers) for own in sources or interface.sources
    ]:
        if not sources or source in sources:
            hello = Hello(
                0 if interface.is_virtual else version.mask(source),
                timers.hello_interval,
                interface.area.options,
                interface.priority,
                timers.dead_interval,
                interface.dr,
                interface.bdr,
                heard,
                interface.id,
            )
            interface.transmitter.send(hello, destination, source.address)


def receive_hello(interface: Interface, source: Address, router_id: RouterId, hello: Hello) -> None:
    instance = interface.instance
    _check_agreement(interface, hello)
    neighbor = _neighbor_for(interface, source, router_id, hello.interface_id)
    hears_us = instance.router_id in hello.neighbors
    if not hears_us and neighbor.state is NeighborState.INIT and not interface.link.is_on_link(source):
        # It ignores our hellos, as FRR and BIRD do with those from another subnet.
        error = OtherSubnetError(interface.link.sources, f"the address {source}")
        instance.refusals.disagree(neighbor.peer, error)
    elif neighbor.state not in _EXCHANGING:  # then the MTU may differ
        instance.refusals.agree(neighbor.peer)

    declared = _declared(neighbor)
    neighbor.priority, neighbor.dr, neighbor.bdr = hello.priority, hello.dr, hello.bdr
    if hears_us or neighbor.is_bidirectional:
        neighbor.confirmed_at = instance.clock.now if hears_us else -inf
    neighbor.inactivity.start(hello.dead_interval)
    if neighbor.is_bidirectional != hears_us or neighbor.state is NeighborState.DOWN:
        interface.transmitter.trigger_hello()  # it is new, or has restarted: don't keep it waiting
        neighbor.handle(NeighborEvent.HELLO_RECEIVED)
        neighbor.handle(NeighborEvent.TWO_WAY_RECEIVED if hears_us else NeighborEvent.ONE_WAY_RECEIVED)

    if hears_us and interface.state is InterfaceState.WAITING:
        if interface.wait.is_ended_by(neighbor):
            interface.handle(InterfaceEvent.BACKUP_SEEN)
    elif hears_us and declared != _declared(neighbor):
        interface.handle(InterfaceEvent.NEIGHBOR_CHANGE)


def _declared(neighbor: Neighbor) -> tuple[int, bool, bool]:
    return neighbor.priority, neighbor.dr == neighbor.election_id, neighbor.bdr == neighbor.election_id


def _check_agreement(interface: Interface, hello: Hello) -> None:
    timers, network = interface.instance.config.ospf, interface.settings.network
    differences: list[tuple[str, object, object]] = []
    if hello.hello_interval != timers.hello_interval:
        differences.append(("hello_interval", timers.hello_interval, hello.hello_interval))
    if hello.dead_interval != timers.dead_interval:
        differences.append(("dead_interval", timers.dead_interval, hello.dead_interval))
    if (
        interface.is_broadcast and interface.mask and not hello.mask
    ):  # only a point-to-point link has none (§9.5)
        differences.append(("network", network, NetworkType.POINT_TO_POINT))
    elif interface.is_broadcast and hello.mask != interface.mask:
        differences.append(("network mask", dotted(interface.mask), dotted(hello.mask)))
    if (hello.options ^ interface.area.options) & OPTION_NSSA:
        nssa = interface.area.settings.nssa
        differences.append(("nssa", str(nssa).lower(), str(not nssa).lower()))
    elif (hello.options ^ interface.area.options) & OPTION_EXTERNAL:
        stub = interface.area.settings.stub
        differences.append(("stub", str(stub).lower(), str(not stub).lower()))
    if hello.dr and not interface.is_broadcast:  # the RFC lets this reach Full, and then carry no route
        differences.append(("network", network, NetworkType.BROADCAST))
    if differences:
        errors = [DisagreementError.over(*difference) for difference in differences]
        raise DisagreementError(errors[0].reason, "; ".join(map(str, errors)))


def _neighbor_for(interface: Interface, source: Address, router_id: RouterId, interface_id: int) -> Neighbor:
    instance = interface.instance
    if known := interface.neighbors.get(source):
        if known.router_id != router_id:
            change = f"changed its router_id from {dotted(known.router_id)} to {dotted(router_id)}"
            instance.notice(logging.WARNING, f"{source} on {interface.name} {change}", "ospf router_id")
        elif known.interface_id == interface_id:
            return known
        known.handle(NeighborEvent.KILL)
    for duplicate in [other for other in interface.neighbors.values() if other.router_id == router_id]:
        if interface.is_point_to_point:
            duplicate.handle(NeighborEvent.KILL)  # the same router, at a new address
        elif duplicate.local == interface.source_for(source):
            clash = f"{source} and {duplicate.address} both have router_id {dotted(router_id)}"
            instance.notice(logging.WARNING, f"on {interface.name}, {clash}", "ospf router_id")
            if instance.version.knows_neighbors_by_id:
                duplicate.handle(NeighborEvent.KILL)
    if len(interface.neighbors) >= MAX_NEIGHBORS:
        raise RefusedError("neighbor_limit", f"past the limit of {MAX_NEIGHBORS} neighbours on an interface")
    neighbor = interface.neighbors[source] = Neighbor(interface, source, router_id, interface_id)
    return neighbor
