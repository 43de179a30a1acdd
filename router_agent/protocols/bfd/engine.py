"""All BFD sessions of a router. A routing protocol asks with `Watch` and is told with `PeerLost`."""

import logging
from collections.abc import Callable, Mapping
from math import inf
from operator import attrgetter
from random import Random
from typing import NamedTuple

from router_agent.core.addresses import Address
from router_agent.core.engine import Datagram, Notice, Output, Peer, PeerLost, Watch
from router_agent.core.settings import BfdSettings
from router_agent.protocols.bfd.multiplier import AdaptiveMultiplier, least_stall
from router_agent.protocols.bfd.packet import ControlPacket, Flag, State
from router_agent.protocols.bfd.session import Session
from router_agent.protocols.refusals import MalformedError

PORT = 3784
TTL = 255  # no packet from beyond the link can arrive with it (RFC 5881 §5)

_STEADY = attrgetter("steady")


class SessionStatus(NamedTuple):
    peer: Peer
    state: str  # "Up", "Init", "Down", "AdminDown"
    interval_ms: int  # between our packets, as negotiated
    detection_ms: int  # of silence before the peer is lost; 0 before it is first heard
    diagnostic: str


class BfdEngine:
    def __init__(
        self, settings: BfdSettings, random: Random, is_host_busy: Callable[[], bool] = lambda: False
    ) -> None:
        self._is_host_busy = is_host_busy
        self._settings = settings
        self._least_stall = least_stall(settings)
        self._random = random
        self._multiplier = AdaptiveMultiplier()
        self._sessions: dict[tuple[str, Address], Session] = {}  # by peer; a plain tuple is quicker to make
        self._outputs: list[Output] = []
        self._counters = dict.fromkeys(
            ("bfd_sent", "bfd_received", "bfd_dropped", "bfd_failures", "bfd_overloads"), 0
        )

    def configure(self, settings: BfdSettings) -> None:
        """Change the timers. Sessions stay up."""
        self._settings = settings
        self._least_stall = least_stall(settings)
        for session in self._sessions.values():
            if session.state is not State.ADMIN_DOWN:
                session.configure(self._multiplier.applied_to(settings))

    def watch(self, watch: Watch) -> None:
        session = self._sessions.get(watch.peer)
        if session is None or session.state is State.ADMIN_DOWN:
            if not watch.wanted:
                return
            self._sessions.pop(watch.peer, None)
            settings = self._multiplier.applied_to(self._settings)
            session = Session(watch.peer, watch.local, self._discriminator(), settings)
            self._sessions[watch.peer] = session
        if watch.wanted:
            session.local, session.is_point_to_point = watch.local, watch.is_point_to_point
        elif session.state is State.DOWN:
            del self._sessions[watch.peer]
        else:
            session.disable()

    def stop(self) -> None:
        """End every session in a way that its peer does not take for a failure."""
        for session in list(self._sessions.values()):
            self.watch(Watch(session.peer, session.local, wanted=False))

    def receive(self, datagram: Datagram, now: float) -> None:
        """`now` is when the packet arrived, which may be before the last tick."""
        if self.receive_repeat(datagram, now):
            return
        peer = Peer(datagram.interface, datagram.source)
        session = self._session_for(peer)
        if session is None or session.state is State.ADMIN_DOWN:
            self._counters["bfd_dropped"] += 1  # usual while the routing protocol has yet to meet the peer
        elif datagram.ttl != TTL:
            self._refuse(peer, f"its TTL is {datagram.ttl}, not {TTL}")
        else:
            self._process(session, datagram, now)

    def receive_repeat(self, datagram: Datagram, now: float) -> bool:
        """Take a packet if it only repeats the last one of a session that is up, as nearly all do."""
        session = self._sessions.get(datagram[:2])
        if session is None or datagram.payload != session.steady or datagram.ttl != TTL:
            return False
        self._counters["bfd_received"] += 1
        session.heard(now)
        return True

    def tick(self, now: float) -> None:
        sessions, due = self._sessions.values(), now
        for session in sessions:
            if -inf < session.send_at < due:
                due = session.send_at
            if session.expires_at < due:
                due = session.expires_at
        has_stalled, is_sending = now - due > self._least_stall, False
        for session in sessions:
            # A lab's routers share one host, so the peer may have stalled too, or be waiting for a CPU.
            if has_stalled or (session.expires_at <= now and self._is_host_busy()):
                session.extend(now)
            if session.expires_at <= now:
                before = session.state
                session.expire()
                self._report(session, before)
            is_sending = is_sending or session.send_at <= now
        if is_sending:
            self._transmit(now, lateness=now - due)

    def deadline(self) -> float | None:
        first = inf
        for session in self._sessions.values():
            if session.send_at < first:
                first = session.send_at
            if session.expires_at < first:
                first = session.expires_at
        return None if first == inf else max(first, 0.0)

    def outputs(self) -> list[Output]:
        outputs, self._outputs = self._outputs, []
        return outputs

    def counters(self) -> Mapping[str, int]:
        return dict(self._counters)

    def is_quiet(self) -> bool:
        """Whether every session is up and expects only repeats of its last packet."""
        return all(map(_STEADY, self._sessions.values()))

    def has_session(self, peer: Peer) -> bool:
        return peer in self._sessions

    def expects(self, sender: Peer) -> bool:
        return self._session_for(sender) is not None

    def sessions(self) -> list[SessionStatus]:
        return [
            SessionStatus(
                session.peer,
                str(session.state),
                round(session.tx_interval * 1000),
                round(session.detection_time * 1000),
                str(session.diagnostic),
            )
            for _, session in sorted(self._sessions.copy().items())
        ]

    def _session_for(self, sender: Peer) -> Session | None:
        """On a point-to-point link the source address does not identify the session (RFC 5881 §6)."""
        if session := self._sessions.get(sender):
            return session
        on_link = (
            s for s in self._sessions.values() if s.is_point_to_point and s.peer.interface == sender.interface
        )
        return next((s for s in on_link if s.local.family is sender.address.family), None)

    def _process(self, session: Session, datagram: Datagram, now: float) -> None:
        try:
            packet = ControlPacket.decode(datagram.payload)
        except MalformedError as error:
            self._refuse(session.peer, str(error))
            return
        if reason := packet.discard_reason():
            self._refuse(session.peer, reason)
            return
        if not _is_for(session, packet, datagram):
            self._counters["bfd_dropped"] += 1  # for a session of ours that has ended, or never was
            return
        self._counters["bfd_received"] += 1
        before = session.state
        session.receive(packet, now)
        if Flag.POLL in packet.flags:
            self._send(session, session.final())
        stays_up = before is session.state is packet.state is State.UP
        if stays_up and not packet.flags & (Flag.POLL | Flag.FINAL):
            session.steady = datagram.payload
        self._report(session, before)

    def _transmit(self, now: float, lateness: float) -> None:
        """All packets that may go now go together and share one jitter, so the driver wakes once."""
        is_usual = lateness <= self._least_stall and not self._multiplier.seconds
        if not is_usual and self._multiplier.note(lateness, self._settings, now):
            self._change_multiplier(lateness)
        chance = self._random.random()
        for session in tuple(self._sessions.values()):
            if session.may_send_at <= now:
                self._send(session, session.transmit(now, chance))
                if session.admin_downs_left:
                    session.admin_downs_left -= 1
                    if not session.admin_downs_left:
                        del self._sessions[session.peer]

    def _change_multiplier(self, lateness: float) -> None:
        self.configure(self._settings)
        if self._multiplier.seconds:
            self._counters["bfd_overloads"] += 1
            text = (
                f"the host is overloaded: BFD ran {lateness * 1000:.0f} ms late, "
                f"and asks its peers to wait {self._multiplier.seconds * 1000:.0f} ms longer"
            )
            self._outputs.append(Notice(logging.WARNING, text, topic="bfd overload"))

    def _report(self, session: Session, before: State) -> None:
        if (session.state is State.UP) == (before is State.UP):
            return
        name = f"BFD session with {session.peer.address} on {session.peer.interface}"
        if session.state is State.UP:
            self._outputs.append(Notice(logging.INFO, f"{name} is up"))
        elif session.remote.state is State.ADMIN_DOWN:  # no failure of the path (RFC 5882 §3.2)
            self._outputs.append(Notice(logging.INFO, f"{name} was turned off by the peer"))
        else:
            self._counters["bfd_failures"] += 1
            self._outputs.append(PeerLost(session.peer))
            late = ", found late because the host is overloaded" if session.is_extended else ""
            self._outputs.append(Notice(logging.WARNING, f"{name} is down: {session.diagnostic}{late}"))

    def _discriminator(self) -> int:
        taken = {session.discriminator for session in self._sessions.values()}
        while (candidate := self._random.randrange(1, 1 << 32)) in taken:
            pass
        return candidate

    def _send(self, session: Session, payload: bytes) -> None:
        self._counters["bfd_sent"] += 1
        sent = session.last_sent
        if sent is None or sent.payload is not payload or sent.source is not session.local:
            interface, address = session.peer
            sent = session.last_sent = Datagram(interface, session.local, address, payload, TTL)
        self._outputs.append(sent)

    def _refuse(self, peer: Peer, reason: str) -> None:
        self._counters["bfd_dropped"] += 1
        text = f"dropped a BFD packet from {peer.address} on {peer.interface}: {reason}"
        self._outputs.append(Notice(logging.WARNING, text, topic="bfd packet"))


def _is_for(session: Session, packet: ControlPacket, datagram: Datagram) -> bool:
    """The discriminator tells (RFC 5880 §6.8.6), or the addresses while the peer does not know it.

    FRR and BIRD may try a second session on one link, in another subnet. Its packets must not end ours.
    """
    if packet.your_discriminator:
        return packet.your_discriminator == session.discriminator
    is_from_peer = datagram.source == session.peer.address
    return datagram.destination == session.local and (is_from_peer or session.state is State.DOWN)
