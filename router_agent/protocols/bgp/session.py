"""A neighbour: when to connect to it, which of two connections stays, and what its messages do."""

import logging
import struct
from math import inf

from router_agent.core.addresses import Family
from router_agent.core.bgp_settings import BgpNeighbor
from router_agent.core.engine import Notice, Peer, Watch
from router_agent.core.settings import SessionProtocol
from router_agent.core.streams import Closed, Connect, Flushed, Opened, Received, Stream, StreamEvent, Terms
from router_agent.protocols.bgp import update
from router_agent.protocols.bgp.adj_ribs import AdjRibIn, AdjRibOut
from router_agent.protocols.bgp.connection import Connection
from router_agent.protocols.bgp.decision import Sender
from router_agent.protocols.bgp.errors import Error, SessionError
from router_agent.protocols.bgp.loc_rib import LocRib
from router_agent.protocols.bgp.messages import (
    REFRESHES,
    UNICAST,
    Notification,
    Open,
    Type,
    take_message,
)
from router_agent.protocols.bgp.negotiation import check_open, complaint
from router_agent.protocols.bgp.policy import ExportPolicy, ImportPolicy
from router_agent.protocols.bgp.speaker import Speaker
from router_agent.protocols.bgp.states import Event, State

_FARTHEST = 255
_IDLE_AFTER_LIMIT = 300  # seconds
_EXPLAINED_FOR = 20
_EVENTS = {kind: Event[kind.name] for kind in Type if kind is not Type.NOTIFICATION}
_COLLISION = SessionError(Error.CONNECTION_COLLISION, "the other connection stays")


class Session:
    def __init__(self, speaker: Speaker, loc_rib: LocRib, neighbor: BgpNeighbor) -> None:
        self._speaker, self._loc_rib, self.neighbor = speaker, loc_rib, neighbor
        self.connections: dict[Stream, Connection] = {}
        self.established: Connection | None = None
        self.established_at = 0.0
        self.adj_rib_in = AdjRibIn()
        self.adj_rib_out: AdjRibOut | None = None
        self.has_sent_all = False  # its End-of-RIB has come, for each family
        self._ended: set[Family] = set()
        self.last_error = ""
        self.interface = ""  # of the subnet that we share with it, if there is one
        self._is_started = False
        self._connect_at = self._idle_until = self._explained_at = -inf
        self._watch: Watch | None = None

    # Questions

    @property
    def is_internal(self) -> bool:
        return self.neighbor.as_ == self._speaker.settings.as_

    @property
    def obstacle(self) -> str:
        """Why it neither makes nor takes a connection."""
        if not self._is_started:
            return "routing is off"
        if not self.neighbor.enabled:
            return "it is disabled here"
        if self.neighbor.interface and not self.interface:
            return f"{self.neighbor.interface} is down, or has no link-local address"
        if not (self.interface or self.is_internal or self.neighbor.multihop):
            return "no interface that is up shares a subnet with it, and multihop is off"
        return self.last_error if self._idle_until > -inf else ""

    @property
    def state(self) -> State:
        resting = State.IDLE if self.obstacle else State.ACTIVE
        return max((each.state for each in self.connections.values()), default=resting)

    @property
    def problem(self) -> str:
        """Why it is not Established."""
        waiting = "it has not connected, and passive is on" if self.neighbor.passive else "no answer yet"
        return "" if self.established else self.obstacle or self.last_error or waiting

    @property
    def terms(self) -> Terms:
        neighbor, local = self.neighbor, self.neighbor.local_address
        if self.is_internal and not (local or self.interface or neighbor.interface):
            local = self._loc_rib.next_hops.loopback(neighbor.address.family, self._speaker.config.router_id)
        ttl = _FARTHEST if self.is_internal or neighbor.multihop else 1
        return Terms(local, neighbor.password, ttl, neighbor.interface or "")

    @property
    def deadline(self) -> float:
        timers = [each.deadline for each in self.connections.values()]
        if self._idle_until > -inf:
            timers.append(self._idle_until)
        if self._wants_to_connect:
            timers.append(self._connect_at)
        if self.established and self.established.is_flushed and self.adj_rib_out:
            timers.append(self.adj_rib_out.deadline)
        return min(timers, default=inf)

    @property
    def _wants_to_connect(self) -> bool:
        return State.IDLE < self.state <= State.CONNECT and not self.neighbor.passive

    # The router's inputs

    def start(self) -> None:
        self._is_started, self._connect_at, self._idle_until = True, -inf, -inf

    def stop(self, error: Error, text: str, now: float) -> None:
        self._is_started = False
        self.reset(error, text, now)

    def reset(self, error: Error, text: str, now: float) -> None:
        for connection in list(self.connections.values()):
            self._lose(connection, SessionError(error, text), text, now)

    def restart(self, now: float) -> None:
        """An operator asks for it. This also ends the wait after too many prefixes."""
        self._idle_until = -inf
        self.reset(Error.ADMINISTRATIVE_RESET, "it was reset here", now)

    def configure(self, neighbor: BgpNeighbor, now: float) -> None:
        """Only a change to what TCP or the OPEN settled ends the session."""
        before, self.neighbor = self.neighbor, neighbor
        if not neighbor.enabled:
            self.reset(Error.ADMINISTRATIVE_SHUTDOWN, "it was disabled here", now)
        elif _transport(before) != _transport(neighbor):
            self.reset(Error.CONFIGURATION_CHANGE, "its settings changed", now)
        if before != neighbor:
            self._connect_at = self._idle_until = self._explained_at = -inf
            if self.established and (excess := self._excess()):
                self._fail(self.established, excess, now)
            self.apply_policy()
            self._follow_with_bfd()

    def apply_policy(self) -> None:
        """The routes are kept as they came, so a new policy needs nothing of the neighbour."""
        if (connection := self.established) and connection.theirs and self.adj_rib_out:
            neighbor, speaker = self.neighbor, self._speaker
            sender = Sender(neighbor.address, connection.theirs.router_id, self.is_internal, neighbor.client)
            self.adj_rib_in.set_policy(ImportPolicy(speaker, neighbor, sender))
            self.adj_rib_out.set_policy(ExportPolicy(speaker, neighbor, connection.local))

    def links_changed(self, now: float) -> None:
        before, self.interface = self.interface, self._loc_rib.next_hops.interface_to(self.neighbor.address)
        if before and before != self.interface:
            self.reset(Error.CEASE, f"{before} lost its carrier or its address", now)
        if self.interface and before != self.interface:
            self.connect_soon()

    def connect_soon(self) -> None:
        """A way to the neighbour has appeared."""
        self._connect_at = -inf

    def tick(self, now: float) -> None:
        if self._idle_until <= now:
            self._idle_until = -inf
        for connection in list(self.connections.values()):
            try:
                connection.tick(now)
            except SessionError as error:
                self._fail(connection, error, now)
        if self._connect_at <= now and self._wants_to_connect:
            self._connect(now)

    def advertise(self, most: int, now: float) -> None:
        """A neighbour that reads slowly is sent nothing more, and later only the latest of each route."""
        connection, routes = self.established, self.adj_rib_out
        if connection and connection.is_flushed and routes and (messages := routes.take(most, now)):
            connection.send(messages, now)

    # TCP

    def accept(self, opened: Opened, now: float) -> bool:
        """Whether it takes a connection that the neighbour made. An Established one is never replaced."""
        if self.obstacle or self.established:
            return False
        if (wanted := self.neighbor.local_address) and wanted != opened.local:
            self._refused(f"the local address differs: {wanted} here, and it connects to {opened.local}", now)
            return False
        for abandoned in [each for each in self.connections.values() if not each.stream.is_outgoing]:
            self._close(abandoned, _COLLISION, now)
        self.connections[opened.stream] = Connection(self._speaker, opened.stream, self.neighbor)
        return True

    def stream_changed(self, event: StreamEvent, now: float) -> None:
        connection = self.connections[event.stream]
        match event:
            case Opened():
                connection.opened(event.local, now)
            case Flushed():
                connection.flushed()
            case Closed():
                self._lose(connection, None, f"TCP: {event.reason}", now)
                self._failed(f"TCP: {event.reason}", now)
            case Received():
                connection.unread += event.data
                try:
                    while connection.state is not State.IDLE and (message := take_message(connection.unread)):
                        self._receive(connection, *message, now)
                except SessionError as error:
                    self._fail(connection, error, now)

    def _connect(self, now: float) -> None:
        for unanswered in list(self.connections.values()):
            self._close(unanswered, None, now)
            password = "one" if self.neighbor.password else "none"
            self._failed(
                f"TCP gets no answer: it is out of reach, or the passwords differ ({password} is set here)",
                now,
            )
        stream = Stream(SessionProtocol.BGP, self.neighbor.address, is_outgoing=True)
        self.connections[stream] = Connection(self._speaker, stream, self.neighbor)
        self._speaker.emit(Connect(stream, self.terms))
        self._connect_at = now + self._speaker.jittered(self._speaker.settings.connect_retry)

    # Messages

    def _receive(self, connection: Connection, kind: Type, body: bytes, now: float) -> None:
        self._speaker.counters["messages_received"] += 1
        if kind is Type.NOTIFICATION:
            notification = Notification.decode(body)
            why = complaint(notification, connection.ours)
            self._lose(connection, None, why, now)
            is_cease = notification.code == Error.CEASE.value[0]
            (self._failed if is_cease else self._refused)(why, now)
            return
        connection.advance(_EVENTS[kind], now)
        if kind is Type.OPEN:
            self._receive_open(connection, Open.decode(body), now)
        elif connection is not self.established:
            self._establish(connection, now)
        elif kind is Type.UPDATE:
            self._receive_update(connection, body)
        elif kind is Type.ROUTE_REFRESH and REFRESHES.get(body) in connection.families and self.adj_rib_out:
            self.adj_rib_out.refresh()

    def _receive_open(self, connection: Connection, theirs: Open, now: float) -> None:
        """Of two connections, the one stays that the router with the higher id made (§6.8, RFC 6286 §2.3)."""
        ours = connection.ours
        check_open(theirs, ours, self.neighbor)
        is_higher = (ours.router_id, ours.as_number) > (theirs.router_id, theirs.as_number)
        opened = [each for each in self.connections.values() if each.state >= State.OPEN_SENT]
        if len(opened) > 1:
            self._close(
                next(each for each in opened if each.stream.is_outgoing != is_higher), _COLLISION, now
            )
        if connection.state is State.OPEN_CONFIRM:
            connection.confirm(theirs, now)

    def _establish(self, connection: Connection, now: float) -> None:
        for other in [each for each in self.connections.values() if each is not connection]:
            self._close(other, _COLLISION, now)
        self.established, self.established_at, self.has_sent_all = connection, now, False
        policy = ExportPolicy(self._speaker, self.neighbor, connection.local)
        self._ended = set()
        self.adj_rib_out = AdjRibOut(
            self._speaker, self._loc_rib, policy, _as_width(connection), connection.families
        )
        self.apply_policy()
        self._follow_with_bfd()
        self._speaker.counters["sessions_established"] += 1
        self._tell(logging.INFO, "Established", "state")

    def _receive_update(self, connection: Connection, body: bytes) -> None:
        received = update.decode(body, _as_width(connection), self.is_internal, connection.families)
        if not received.announced and (ended := update.ENDS_OF_RIB.get(body)):
            self._ended.add(ended)
            self.has_sent_all = self._ended.issuperset(connection.families)
        if self.neighbor.interface:  # whatever else it names, we may have no route to it
            through_it = [
                (each._replace(next_hop=self.neighbor.address), to) for each, to in received.announced
            ]
            received = received._replace(announced=through_it)
        for problem in received.problems:
            self._speaker.counters["malformed_updates"] += 1
            self._tell(logging.WARNING, f"in an UPDATE, {problem}", "malformed")
        self.adj_rib_in.apply(received, self._speaker.settings.as_)
        if excess := self._excess():
            raise excess

    def _excess(self) -> SessionError | None:
        count, limit = len(self.adj_rib_in.routes), self.neighbor.max_prefixes
        if count <= limit:
            return None
        text = f"it sent {count} prefixes, and max_prefixes is {limit}"
        family = self.neighbor.families_in(self._speaker.config)[0]
        return SessionError(
            Error.MAXIMUM_PREFIXES_REACHED, text, struct.pack("!HBI", *UNICAST[family], limit)
        )

    # Ending

    def _fail(self, connection: Connection, error: SessionError, now: float) -> None:
        if error.error is Error.MAXIMUM_PREFIXES_REACHED:
            self._idle_until = now + _IDLE_AFTER_LIMIT
        self._lose(connection, error, str(error), now)
        self._refused(str(error), now)

    def _lose(self, connection: Connection, error: SessionError | None, why: str, now: float) -> None:
        self._close(connection, error, now)
        self._connect_at = now + self._speaker.jittered(self._speaker.settings.connect_retry)
        if connection is self.established:
            self.established = self.adj_rib_out = None
            self.adj_rib_in.clear()
            self._follow_with_bfd()
            self.last_error, self._explained_at = why, now
            is_planned = not (self._is_started and self.neighbor.enabled)
            self._tell(logging.INFO if is_planned else logging.WARNING, f"the session ended: {why}", "state")

    def _close(self, connection: Connection, error: SessionError | None, now: float) -> None:
        del self.connections[connection.stream]
        connection.close(error, now)

    def _follow_with_bfd(self) -> None:
        watch = None
        if self.established and self.interface and self.neighbor.bfd:
            watch = Watch(Peer(self.interface, self.neighbor.address), self.established.local, wanted=True)
        if self._watch and self._watch != watch:
            self._speaker.emit(Watch(self._watch.peer, self._watch.local, wanted=False))
        if watch and self._watch != watch:
            self._speaker.emit(watch)
        self._watch = watch

    def _refused(self, why: str, now: float) -> None:
        """An attempt failed for a known cause."""
        self._explained_at = now
        if why != self.last_error:
            self.last_error = why
            self._tell(logging.WARNING, f"no session: {why}", "refusal")

    def _failed(self, why: str, now: float) -> None:
        """An attempt failed with only a symptom, which must not hide a cause that was just seen."""
        if why != self.last_error and not self.established and now > self._explained_at + _EXPLAINED_FOR:
            self.last_error = why
            self._tell(logging.INFO, f"no session: {why}", "refusal")

    def _tell(self, level: int, text: str, topic: str) -> None:
        address = self.neighbor.address
        self._speaker.emit(
            Notice(level, f"BGP neighbour {address}: {text}", f"bgp {address} {topic} {level}")
        )


def _transport(neighbor: BgpNeighbor) -> tuple[object, ...]:
    return (
        neighbor.as_,
        neighbor.local_address,
        neighbor.password,
        neighbor.multihop,
        neighbor.families,
        neighbor.interface,
    )


def _as_width(connection: Connection) -> int:
    return 4 if connection.theirs and connection.theirs.has_four_byte_as else 2
