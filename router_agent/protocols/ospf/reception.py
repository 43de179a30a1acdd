"""The checks that every packet passes before it is acted on (§8.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.core.addresses import Address, RouterId, dotted
from router_agent.core.engine import Datagram, Peer
from router_agent.protocols.ospf.constants import MAX_PACKET_RATE
from router_agent.protocols.ospf.packet import Header, Hello, Packet
from router_agent.protocols.ospf.states import InterfaceState
from router_agent.protocols.refusals import DisagreementError, OtherSubnetError, RefusedError

if TYPE_CHECKING:
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.neighbor import Neighbor

_OVERDUE = 1.5  # hello intervals
_DESIGNATED = InterfaceState.DR, InterfaceState.BACKUP


class RateLimit:
    """Lets MAX_PACKET_RATE packets through in a second."""

    __slots__ = ("_left", "_until")

    def __init__(self) -> None:
        self._until = float("-inf")
        self._left = 0

    def allows(self, now: float) -> bool:
        if now >= self._until:
            self._until, self._left = now + 1, MAX_PACKET_RATE
        self._left -= 1
        return self._left >= 0

    @property
    def just_exceeded(self) -> bool:
        return self._left == -1


def accept(interface: Interface, source: Address, datagram: Datagram) -> tuple[Header, Packet, int] | None:
    """The packet and its cryptographic sequence number. None: ignore it silently. Raises RefusedError."""
    instance, version, data = interface.instance, interface.instance.version, datagram.payload
    if datagram.destination == version.all_d_routers and interface.state not in _DESIGNATED:
        return None

    neighbor = interface.neighbors.get(source)
    limit = neighbor.rate_limit if neighbor else interface.non_neighbor_limit
    if not limit.allows(instance.clock.now):
        if limit.just_exceeded:
            raise RefusedError("rate_limit", f"past the limit of {MAX_PACKET_RATE} packets a second")
        instance.counters["dropped_rate_limit"] += 1
        return None

    header = version.decode_header(data)
    if header.router_id == instance.router_id and instance.has_address(source):
        return None  # our own packet, looped back
    sequence = version.verify(instance.keys, header, datagram)
    if neighbor is not None and instance.keys.digest_size:
        latest = neighbor.crypto_sequences.get(header.type * version.counts_sequence_by_type, 0)
        if sequence < latest:
            raise RefusedError("replay", "the cryptographic sequence number went back")  # §D.5.2
    if header.router_id == instance.router_id:
        raise _duplicate("router_id", dotted(header.router_id))
    if header.area != interface.area.id:
        raise DisagreementError.over("area", dotted(interface.area.id), dotted(header.area))
    packet = version.decode_packet(header, data)
    if neighbor is None and not _accepts_new_source(interface, source, header.router_id, packet):
        instance.counters["dropped_other_address"] += 1
        return None
    return header, packet, sequence


def _accepts_new_source(interface: Interface, source: Address, router_id: RouterId, packet: Packet) -> bool:
    """Whether to accept a source that is no neighbour. Raises DisagreementError where that is a mistake."""
    instance, link = interface.instance, interface.link
    if interface.is_virtual:
        return True
    if link.has(source):
        raise _duplicate("address", source)
    networks = instance.interfaces.on(link.name)
    on_link = (neighbor for each in networks for neighbor in each.neighbors.values())
    known = next((neighbor for neighbor in on_link if neighbor.router_id == router_id), None)
    peer = Peer(link.name, source)
    if known and not link.is_on_link(source):
        instance.refusals.agree(peer)  # it speaks in a subnet of its own as well
    if known and interface.is_point_to_point:
        if not (isinstance(packet, Hello) and _has_moved(known, source, packet)):
            return False
    elif not link.is_on_link(source):
        if known or not instance.refusals.outlasts_grace(peer):
            return False
        if not interface.is_point_to_point:  # there the two ends need no subnet in common (§8.2)
            ours = [own for each in networks for own in each.sources]
            raise OtherSubnetError(ours, f"the address {source}")
    if not interface.admits(source):
        raise DisagreementError("unlisted", f"neighbors of {interface.name} does not list {source}")
    return True


def _duplicate(setting: str, value: object) -> DisagreementError:
    return DisagreementError(setting, f"{setting} is the same: {value} here and there")


def _has_moved(neighbor: Neighbor, source: Address, hello: Hello) -> bool:
    """Whether to follow a point-to-point neighbour to the address that a hello of its came from.

    It is known by its router id (§10.5), and may send hellos in several subnets. One adjacency is enough,
    but both ends must speak in the same subnet: FRR and BIRD keep a neighbour table for each.
    """
    instance, link = neighbor.instance, neighbor.interface.link
    old, new = link.facing(neighbor.address), link.facing(source)
    if new is None and old is not None:
        return False
    is_overdue = instance.clock.now - neighbor.confirmed_at > _OVERDUE * instance.config.ospf.hello_interval
    if is_overdue or (new is not None and new == old):
        return True
    # If the two ends first heard each other in different subnets, the lower id gives way.
    gives_way = instance.router_id in hello.neighbors and instance.router_id < neighbor.router_id
    return not neighbor.is_bidirectional and (gives_way or (old is None and new is not None))
