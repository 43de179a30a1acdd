"""The checks that every packet passes before it is acted on (§8.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.config.settings import NetworkType
from router_agent.engine import Datagram
from router_agent.ipv4 import Address, dotted
from router_agent.ospf.constants import ALL_D_ROUTERS, MAX_PACKET_RATE
from router_agent.ospf.packet import Header, Packet, decode_header, decode_packet
from router_agent.ospf.states import InterfaceState
from router_agent.refusals import DisagreementError, RefusedError

if TYPE_CHECKING:
    from router_agent.ospf.interface import Interface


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


def accept(interface: Interface, datagram: Datagram) -> tuple[Header, Packet, int] | None:
    """The packet and its cryptographic sequence number, or None if it is to be passed over in silence.

    Raises RefusedError or MalformedError.
    """
    instance, source, data = interface.instance, datagram.source, datagram.payload
    is_designated = interface.state in (InterfaceState.DR, InterfaceState.BACKUP)
    if datagram.destination == ALL_D_ROUTERS and not is_designated:
        return None

    neighbor = interface.neighbors.get(source)
    limit = neighbor.rate_limit if neighbor else interface.strangers_limit
    if not limit.allows(instance.clock.now):
        if limit.just_exceeded:
            raise RefusedError("rate_limit", f"past the limit of {MAX_PACKET_RATE} packets a second")
        instance.counters["dropped_rate_limit"] += 1
        return None

    header = decode_header(data)
    if header.router_id == instance.router_id and instance.has_address(source):
        return None  # our own, come back
    sequence = instance.authentication.verify(header, data)
    if neighbor is not None and instance.authentication.digest_size and sequence < neighbor.crypto_sequence:
        raise RefusedError("replay", "the cryptographic sequence number went back")  # §D.5.2
    if header.router_id == instance.router_id:
        raise DisagreementError(
            "router_id", f"router_id is the same: {dotted(header.router_id)} here and there"
        )
    if header.area != interface.area.id:
        raise DisagreementError.over("area", dotted(interface.area.id), dotted(header.area))
    if neighbor is None:
        _check_stranger(interface, source)
    return header, decode_packet(header, data), sequence


def _check_stranger(interface: Interface, source: Address) -> None:
    addresses = interface.link.addresses
    if source == interface.address:
        raise DisagreementError("address", f"address is the same: {dotted(source)} here and there")
    is_unnumbered = interface.settings.network is NetworkType.POINT_TO_POINT and addresses[0].length == 32
    subnets = addresses[:1] if interface.is_broadcast else addresses
    if not is_unnumbered and not any(own.prefix.covers(source) for own in subnets):
        raise DisagreementError.over("subnet", addresses[0].prefix, f"the address {dotted(source)}")
    if not interface.admits(source):
        raise DisagreementError("unlisted", f"neighbors of {interface.name} does not list {dotted(source)}")
