"""The flooding procedure: how an LSA reaches every router of its scope (§13)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Mapping
from typing import TYPE_CHECKING

from router_agent.protocols.ospf.checksum import lsa_is_intact
from router_agent.protocols.ospf.constants import MAX_AGE, MAX_LSAS, MAX_SEQUENCE, MIN_LS_ARRIVAL
from router_agent.protocols.ospf.lsa import Lsa, LsaKey
from router_agent.protocols.ospf.packet import Update
from router_agent.protocols.ospf.states import InterfaceState, NeighborEvent, NeighborState
from router_agent.protocols.refusals import MalformedError, RefusedError

if TYPE_CHECKING:
    from router_agent.protocols.ospf.lsdb import Database
    from router_agent.protocols.ospf.neighbor import Neighbor

_ECHO_GAP = MIN_LS_ARRIVAL / 10  # seconds between sending one LSA back to those who are behind


def receive_update(neighbor: Neighbor, update: Update) -> None:
    """§13. The numbers are its steps."""
    if neighbor.state < NeighborState.EXCHANGE:
        return
    interface, instance = neighbor.interface, neighbor.instance
    now = instance.clock.now
    installed: defaultdict[Database, dict[LsaKey, Lsa]] = defaultdict(dict)
    # Acknowledgments (§13.5, table 19) are for the sender alone, or for all on the link.
    to_sender: list[bytes] = []
    to_all: list[bytes] = []
    is_backup, is_from_dr = interface.state is InterfaceState.BACKUP, neighbor.election_id == interface.dr
    unpack_header = instance.version.lsa.HEADER.unpack_from

    for raw in update.lsas:
        age, _, lsa_type, lsa_id, advertiser, sequence, checksum, _ = unpack_header(raw)
        key = (lsa_type, lsa_id, advertiser)
        database = interface.scopes[lsa_type]
        ours = database.lsas.get(key) if database else None
        if (ours is None or ours.raw[2:] != raw[2:]) and not lsa_is_intact(raw):  # 1
            refusal = RefusedError("lsa_checksum", "an LSA's checksum is wrong")
            instance.refusals.record(neighbor.peer, refusal)
        elif database is None:  # 2, 3; acknowledged, or it would be sent for ever
            instance.counters["lsas_of_unused_type"] += 1
            to_sender.append(raw[:20])
        elif ours is None and age >= MAX_AGE and not database.is_synchronizing():  # 4
            if lsa := _admit(neighbor, database, key, raw):
                database.install(lsa)  # until the next sweep: it may have overtaken the instance that it ends
            to_sender.append(raw[:20])
        elif ours is None or (order := ours.compare(sequence, checksum, age, now)) < 0:  # 5
            if lsa := _admit(neighbor, database, key, raw):  # without MinLSArrival: a new one never waits
                database.install(lsa)
                installed[database][lsa.key] = lsa
            else:
                to_sender.append(raw[:20])
        elif key in installed.get(database, ()):
            continue  # twice in one packet
        elif key in neighbor.exchange.requests:  # 6
            neighbor.handle(NeighborEvent.BAD_REQUEST)
            break
        elif order == 0:  # 7
            if neighbor.retransmissions.waiting.pop(key, None) is None:
                to_sender.append(raw[:20])
            elif is_backup and is_from_dr:
                to_all.append(raw[:20])
        elif key not in neighbor.retransmissions.waiting:  # 8; if it is, ours is on its way
            is_wrapping = ours.flushed and ours.sequence == MAX_SEQUENCE
            if not is_wrapping and now - ours.sent >= _ECHO_GAP:
                interface.transmitter.queue([ours], neighbor.address)

    for database, lsas in installed.items():  # the rest of step 5, for all of them together
        went_back = flood(database, lsas, neighbor)
        if is_from_dr or not is_backup:
            to_all += [lsa.raw[:20] for key, lsa in lsas.items() if key not in went_back]
        instance.originator.receive_self_originated(database, lsas.values())
        instance.counters["lsas_installed"] += len(lsas)
    if to_sender:
        interface.transmitter.acknowledge(to_sender, neighbor.address)
    if to_all:
        for destination in interface.transmitter.flooding_destinations():
            interface.transmitter.acknowledge(to_all, destination, delayed=True)


def _admit(neighbor: Neighbor, database: Database, key: LsaKey, raw: bytes) -> Lsa | None:
    """Decode a new LSA. One that cannot be kept is given up on, so that it stalls no exchange."""
    instance = neighbor.instance
    if len(database.lsas) >= MAX_LSAS and key not in database.lsas:
        refusal = RefusedError("lsa_limit", f"past the limit of {MAX_LSAS} LSAs; some routes are missing")
    else:
        try:
            return instance.version.lsa(raw, instance.clock.now)
        except MalformedError as error:
            refusal = RefusedError("malformed_lsa", str(error))
    instance.refusals.record(neighbor.peer, refusal)
    neighbor.exchange.cancel_request(key)
    return None


def flood(
    database: Database, lsas: Mapping[LsaKey, Lsa], sender: Neighbor | None = None
) -> Container[LsaKey]:
    """Pass new instances on (§13.3). Returns those that went back out of the sender's interface."""
    went_back: Container[LsaKey] = ()
    for interface in database.interfaces:
        needed: dict[LsaKey, Lsa] = {}
        for neighbor in interface.neighbors_from(NeighborState.EXCHANGE):  # 1
            neighbor.retransmissions.discard(lsas)  # the instances before these (§13, 5c)
            lacking = lsas
            if neighbor.exchange.requests:
                lacking = {key: lsa for key, lsa in lsas.items() if not _has_already(neighbor, lsa)}
            if neighbor is not sender:
                lacking = neighbor.exchange.supported(lacking)
                neighbor.retransmissions.add(lacking)
                needed.update(lacking)
        if not needed:  # 2
            continue
        if sender is not None and sender.interface is interface:
            if (
                sender.election_id in (interface.dr, interface.bdr)
                or interface.state is InterfaceState.BACKUP
            ):
                continue  # 3, 4: the others have them, or they are for the designated router to pass on
            went_back = needed
        for destination in interface.transmitter.flooding_destinations():  # 5
            interface.transmitter.queue(needed.values(), destination)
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
