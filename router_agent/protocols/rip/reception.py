"""Input processing: requests, responses, and which advertised routes are fit to use (RFC 2453 §3.9)."""

from __future__ import annotations

import logging
from functools import lru_cache
from typing import TYPE_CHECKING

from router_agent.core.addresses import LENGTH_OF_MASK, Address, Dotted, Prefix, dotted, mask_of
from router_agent.core.engine import Datagram, Link, Peer
from router_agent.core.redistribution import is_destination
from router_agent.core.settings import RipSettings, SecurityMode
from router_agent.protocols.refusals import RefusedError
from router_agent.protocols.rip.authentication import verify
from router_agent.protocols.rip.packet import FAMILY_IP, GROUP, Command, Entry, Packet, decode
from router_agent.protocols.rip.senders import Sender, challenge
from router_agent.protocols.rip.transmission import Recipient
from router_agent.protocols.rip.vectors import Offer

if TYPE_CHECKING:
    from router_agent.protocols.rip.engine import RipEngine

_MOST_RECIPIENTS = 64  # with this many answers waiting on an interface, a diagnostic program gets none
_STANDARD_INFINITY = RipSettings().infinity


def receive(engine: RipEngine, datagram: Datagram, sender: Peer) -> None:
    """Raises `RefusedError`."""
    packet, outbox = decode(datagram.payload), engine.outboxes[sender.interface]
    sequence = verify(engine.keys, packet)
    engine.count[f"{packet.command.name.lower()}s_received"] += 1
    is_response = packet.command is Command.RESPONSE
    if datagram.port:  # it is from a diagnostic program, not from a router
        if is_response:
            raise RefusedError("port", f"a response came from port {datagram.port}, which is not RIP's")
        _answer(engine, packet, sender, datagram.port)
        return
    known = _identify(engine, packet, sender, sequence)
    if not is_response:
        _answer(engine, packet, sender, 0)
    elif datagram.destination != GROUP:
        known.is_suspect = False
        known.answers |= sequence is not None
    if known.is_suspect and (known.answers or engine.config.security.mode is not SecurityMode.MD5):
        # We hear it, but a path that failed may work in only one direction. An answer will show both.
        # Under md5 that is asked only of a router that has answered before.
        if datagram.destination == GROUP:
            outbox.requests[sender.address] = None
        return
    known.is_suspect = False
    if is_response and _is_leaving(engine, packet, sender, known):
        return
    if engine.neighbor_heard(sender) and engine.config.rip.triggered_updates:
        outbox.requests[sender.address] = None
        if engine.source_for(sender) != engine.sources[sender.interface][0]:  # no update may have gone there
            outbox.queue(engine.vectors.table, sender.address)
    for entry in packet.entries if is_response else ():
        try:
            _learn(engine, entry, sender)
        except RefusedError as error:  # the packet's other routes still count
            engine.refuse(sender, error)


def _identify(engine: RipEngine, packet: Packet, sender: Peer, sequence: int | None) -> Sender:
    """What we know of an authentic packet's sender. Raises `RefusedError` for what may be a replay."""
    is_neighbor, requests = sender in engine.heard, engine.outboxes[sender.interface].requests
    known = engine.senders.get(sender, engine.now, is_neighbor=is_neighbor)
    if packet.command is Command.RESPONSE and known.has_met_challenge(packet.entries):
        known = Sender(engine.now)
        requests[sender.address] = None
    if sequence is not None and not known.accept(sequence, is_neighbor=is_neighbor, now=engine.now):
        if not is_neighbor and known.can_be_challenged(sequence):
            if known.challenge is None:
                engine.crypto_sequence += 1  # it never repeats, so no recording holds the answer
                known.challenge = challenge(engine.crypto_sequence)
            requests[sender.address] = known.challenge
        raise RefusedError("replay", f"sequence number {sequence} is not above {known.highest}")
    engine.senders.keep(sender, known, engine.now)
    return known


def _answer(engine: RipEngine, request: Packet, sender: Peer, port: int) -> None:
    """§3.9.1: named routes are answered as they are, with no split horizon. Raises `RefusedError`."""

    def filled_in(entry: Entry) -> Entry:
        vector = engine.vectors.table.get(entry.prefix)
        return entry._replace(metric=vector.metric if vector else engine.config.rip.infinity)

    outbox = engine.outboxes[sender.interface]
    is_busy = port and len(outbox.responses) >= _MOST_RECIPIENTS
    if is_busy or not engine.answer_limit(sender).allows(engine.now):
        raise RefusedError("rate_limit", "it asks more often than it is answered")
    if request.asks_for_everything:
        outbox.queue(engine.vectors.table, sender.address, port)
    else:
        outbox.respond_now(Recipient(sender.address, port), map(filled_in, request.entries))


def _is_leaving(engine: RipEngine, response: Packet, sender: Peer, known: Sender) -> bool:
    """RIP has no goodbye. But a router that withdraws all, with the subnet that it speaks in, is leaving.

    The link's other subnets say nothing: it may have them from us, and poison them for that reason.
    """
    infinity, own = engine.config.rip.infinity, engine.speaking[sender.interface].facing(sender.address)
    network, length = own.prefix if own else Prefix.host(sender.address)
    subnet = network, mask_of(length)
    on_link = [entry.metric < infinity for entry in response.entries if entry[2:4] == subnet]
    if any(entry.metric < infinity for entry in response.entries):
        known.offers_the_link = any(on_link) if on_link else known.offers_the_link
        return False
    if on_link and known.offers_the_link and sender in engine.heard:
        engine.remove_neighbor(sender, "it withdrew its routes")
    return sender not in engine.heard


def _learn(engine: RipEngine, entry: Entry, sender: Peer) -> None:
    """§3.9.2, for one route. Raises `RefusedError`."""
    if entry.family != FAMILY_IP:
        raise RefusedError("route_family", f"a route has address family {entry.family}, which is not IP")
    prefix, infinity = _destination(entry.address, entry.mask), engine.config.rip.infinity
    highest = max(infinity, _STANDARD_INFINITY)  # the standard's way to withdraw is always understood
    if not 1 <= entry.metric <= highest:
        raise RefusedError("route_metric", f"{prefix} has metric {entry.metric}, outside 1 to {highest}")
    if prefix in engine.own_subnets:
        if entry.metric < infinity and prefix not in engine.attached and prefix not in engine.connected:
            error = RefusedError("route_connected", f"{prefix} lies within a connected network")
            # A /32 is no mistake: a neighbour offers its service address to all, and it is in our subnet.
            engine.refuse(sender, error, logging.DEBUG if prefix.length == 32 else logging.WARNING)
        return
    offer = Offer(entry.metric, sender.address, engine.now, entry.tag)
    if entry.next_hop:
        link, next_hop = engine.speaking[sender.interface], Address(entry.next_hop)
        if link.has(next_hop):
            offer = offer._replace(metric=infinity)  # it is our own route, come back
        elif _is_host_on(link, next_hop):
            offer = offer._replace(gateway=next_hop)
        else:  # §4.4: the sender stands in
            text = f"{prefix}: next hop {next_hop} is off the link; using the sender"
            engine.refuse(sender, RefusedError("next_hop", text))
    engine.vectors.consider(prefix, sender, offer, engine.costs[sender.interface], engine.now)


@lru_cache(maxsize=2048)  # every update repeats the same destinations
def _destination(address: Dotted, mask: Dotted) -> Prefix:
    length = LENGTH_OF_MASK.get(mask)
    if length is None or address & ~mask:
        raise RefusedError("route_mask", f"{dotted(mask)} is no mask for {dotted(address)}")
    prefix = Prefix(Address(address), length)
    if not is_destination(prefix):
        raise RefusedError("route_destination", f"{prefix} is not a destination that routers forward to")
    return prefix


def _is_host_on(link: Link, address: Address) -> bool:
    """Whether a router on the link can have this address."""
    if (own := link.facing(address)) is None:
        return False
    host = address & ~own.prefix.mask
    return own.length > 30 or 0 < host < (1 << 32 - own.length) - 1
