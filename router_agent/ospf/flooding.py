"""The flooding procedure: how an LSA reaches every router of its scope (§13)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.ospf.checksum import lsa_is_intact
from router_agent.ospf.constants import MAX_AGE, MAX_LSAS, MAX_SEQUENCE, MIN_LS_ARRIVAL
from router_agent.ospf.lsa import HEADER, Lsa, LsaKey, MalformedError, NetworkBody
from router_agent.ospf.packet import Update
from router_agent.ospf.refusals import RefusedError
from router_agent.ospf.states import InterfaceState, NeighborEvent, NeighborState

if TYPE_CHECKING:
    from router_agent.ospf.lsdb import Database
    from router_agent.ospf.neighbor import Neighbor

_EXCHANGE = NeighborState.EXCHANGE  # looked up once: these loops run for every LSA
_ECHO_GAP = MIN_LS_ARRIVAL / 10  # seconds between sending one LSA back to those who are behind


def receive_update(neighbor: Neighbor, update: Update) -> None:
    """§13. The numbers are its steps."""
    if neighbor.state < _EXCHANGE:
        return
    interface, instance = neighbor.interface, neighbor.instance
    now = instance.clock.now
    # Acknowledgments (§13.5, table 19) are for the sender alone, or for all on the link.
    to_sender: list[bytes] = []
    to_all: list[bytes] = []
    is_backup = interface.state is InterfaceState.BACKUP
    is_from_dr = neighbor.address == interface.dr

    for raw in update.lsas:
        age, _, lsa_type, lsa_id, advertiser, sequence, checksum, _ = HEADER.unpack_from(raw)
        key, header = (lsa_type, lsa_id, advertiser), raw[:20]
        database = interface.scopes.get(lsa_type)
        ours = database.lsas.get(key) if database else None
        if (ours is None or ours.raw[2:] != raw[2:]) and not lsa_is_intact(raw):  # 1
            instance.refusals.record(
                neighbor.peer, RefusedError("lsa_checksum", "an LSA's checksum is wrong")
            )
            continue
        if database is None:  # 2, 3; acknowledged, or it would be sent for ever
            instance.counters["lsas_of_unused_type"] += 1
            to_sender.append(header)
            continue

        order = -1 if ours is None else ours.compare(sequence, checksum, age, now)
        if ours is None and age >= MAX_AGE and not database.is_synchronizing():  # 4
            to_sender.append(header)
        elif ours is None or order < 0:  # 5, without MinLSArrival: news is never put off
            lsa = _admit(neighbor, database, key, raw)
            if lsa is None:
                to_sender.append(header)
            elif not _take_in(neighbor, database, lsa) and (is_from_dr or not is_backup):
                to_all.append(header)
        elif key in neighbor.exchange.requests:  # 6
            neighbor.handle(NeighborEvent.BAD_REQUEST)
            return
        elif order == 0:  # 7
            if neighbor.retransmissions.waiting.pop(key, None) is None:
                to_sender.append(header)
            elif is_backup and is_from_dr:
                to_all.append(header)
        elif key not in neighbor.retransmissions.waiting:  # 8; if it is, ours is on its way
            is_wrapping = ours.flushed and ours.sequence == MAX_SEQUENCE
            if not is_wrapping and now - ours.sent >= _ECHO_GAP:
                interface.transmitter.queue(ours, neighbor.address)

    if to_sender:
        interface.transmitter.acknowledge(to_sender, neighbor.address)
    if to_all:
        for destination in interface.transmitter.flooding_destinations():
            interface.transmitter.acknowledge(to_all, destination)


def _admit(neighbor: Neighbor, database: Database, key: LsaKey, raw: bytes) -> Lsa | None:
    """Decode a new LSA. One that cannot be kept is given up on, so that it stalls no exchange."""
    instance = neighbor.instance
    if len(database.lsas) >= MAX_LSAS and key not in database.lsas:
        refusal = RefusedError("lsa_limit", f"past the limit of {MAX_LSAS} LSAs; some routes are missing")
    else:
        try:
            return Lsa(raw, instance.clock.now)
        except MalformedError as error:
            refusal = RefusedError("malformed_lsa", str(error))
    instance.refusals.record(neighbor.peer, refusal)
    neighbor.exchange.cancel_request(key)
    return None


def _take_in(neighbor: Neighbor, database: Database, lsa: Lsa) -> bool:
    """Step 5. Returns whether the LSA went back out of the interface that it came in by."""
    instance = neighbor.instance
    database.install(lsa)
    went_back = flood(database, lsa, neighbor)
    instance.counters["lsas_installed"] += 1
    _, lsa_id, advertiser = lsa.key
    if advertiser == instance.router_id or (type(lsa.body) is NetworkBody and instance.has_address(lsa_id)):
        instance.originator.reclaim(database, lsa)
    return went_back


def flood(database: Database, lsa: Lsa, sender: Neighbor | None = None) -> bool:
    """Pass a new instance on (§13.3). Returns whether it went out of the sender's interface."""
    went_back = False
    for interface in database.interfaces:
        is_needed = False
        for neighbor in interface.neighbors.values():  # 1
            if neighbor.state < _EXCHANGE:
                continue
            neighbor.retransmissions.waiting.pop(lsa.key, None)  # the instance before it (§13, 5c)
            if neighbor.exchange.requests and _has_already(neighbor, lsa):
                continue
            if neighbor is not sender and neighbor.exchange.understands(lsa.key[0]):
                neighbor.retransmissions.add(lsa)
                is_needed = True
        if not is_needed:  # 2
            continue
        if sender is not None and sender.interface is interface:
            if sender.address in (interface.dr, interface.bdr) or interface.state is InterfaceState.BACKUP:
                continue  # 3, 4: the others have it, or it is for the designated router to pass on
            went_back = True
        for destination in interface.transmitter.flooding_destinations():  # 5
            interface.transmitter.queue(lsa, destination)
    return went_back


def _has_already(neighbor: Neighbor, lsa: Lsa) -> bool:
    """Whether the neighbour described this instance or a newer one (§13.3, 1b)."""
    wanted = neighbor.exchange.requests.get(lsa.key)
    if wanted is None:
        return False
    order = lsa.compare(wanted.sequence, wanted.checksum, wanted.age, lsa.arrived)
    if order >= 0:
        neighbor.exchange.cancel_request(lsa.key)
    return order <= 0
