"""One BFD session: its state machine (RFC 5880 §6.2) and its timers (§6.8)."""

from math import inf
from typing import NamedTuple

from router_agent.core.addresses import Address
from router_agent.core.engine import Datagram, Peer
from router_agent.core.settings import BfdSettings
from router_agent.protocols.bfd.packet import NO_FLAGS, ControlPacket, Diagnostic, Flag, State

SECOND = 1_000_000
SHORTEST_GAP = 0.75  # of the transmit interval, after jitter (§6.8.7)
LONGEST_EXTENSION = 6  # intervals. Among fifty routers on two cores, a packet can be that late.

TRANSITIONS = {  # (our state, the peer's state): our next state
    (State.DOWN, State.DOWN): State.INIT,
    (State.DOWN, State.INIT): State.UP,
    (State.INIT, State.ADMIN_DOWN): State.DOWN,
    (State.INIT, State.INIT): State.UP,
    (State.INIT, State.UP): State.UP,
    (State.UP, State.ADMIN_DOWN): State.DOWN,
    (State.UP, State.DOWN): State.DOWN,
}


class Intervals(NamedTuple):
    """What one end asks for, in microseconds."""

    tx: int
    rx: int


class Session:
    def __init__(self, peer: Peer, local: Address, discriminator: int, settings: BfdSettings) -> None:
        self.peer = peer
        self.local = local
        self.discriminator = discriminator
        self.state = State.DOWN
        self.diagnostic = Diagnostic.NONE
        self.remote = ControlPacket(State.DOWN, 0, NO_FLAGS, 0, 0, 0, 0, 1)  # the peer's last packet (§6.8.1)
        self.is_point_to_point = False  # then the peer may answer from any address
        self.steady: bytes | None = None  # the packet that changes nothing, while the session is up
        self.last_sent: Datagram | None = None
        self.is_extended = False  # an overloaded host has lengthened the present silence
        self._extension_ends = inf
        self.expires_at = inf
        self.send_at = -inf
        self.may_send_at = -inf  # from here on, the next packet may leave early, along with others
        self.admin_downs_left = 0  # how many more packets are sent in AdminDown
        self._sent_at = -inf
        self._settings = settings
        self._polling = False
        # `_agreed` lags behind `_advertised` until the peer has answered the poll (§6.8.3).
        self._advertised = self._agreed = self._wanted()
        self._periodic = b""
        self.tx_interval = self.detection_time = 0.0  # seconds
        self._recompute()

    def configure(self, settings: BfdSettings) -> None:
        self._settings = settings
        self._recompute()

    def receive(self, packet: ControlPacket, now: float) -> None:
        """§6.8.6, for a packet that has passed its checks."""
        self.remote = packet
        if Flag.FINAL in packet.flags and self._polling:
            self._polling = False
            self._agreed = self._advertised
        state = TRANSITIONS.get((self.state, packet.state))
        if state is not None:
            reasons = {State.DOWN: Diagnostic.NEIGHBOR_SIGNALED_DOWN, State.UP: Diagnostic.NONE}
            self._enter(state, reasons.get(state, self.diagnostic))
        due = self.send_at
        self._recompute()
        if self.send_at < min(due, now):  # the peer wants a faster pace: the packet is due, but not late
            self.send_at = -inf
        self.heard(now)

    def heard(self, now: float) -> None:
        self.is_extended = False
        self.expires_at = now + self.detection_time

    def extend(self, now: float) -> None:
        """The host is overloaded. The peer gets a whole interval from now to send, but not for ever."""
        if self.expires_at < inf:
            interval = self.detection_time / self.remote.multiplier
            if not self.is_extended:
                self._extension_ends = now + LONGEST_EXTENSION * interval
            if (until := min(now + interval, self._extension_ends)) > self.expires_at:
                self.is_extended, self.expires_at = True, until

    def expire(self) -> None:
        """Nothing was heard for a detection time (§6.8.4)."""
        self.expires_at = inf
        self.remote = self.remote._replace(state=State.DOWN, my_discriminator=0, required_min_rx=1)
        if self.state in (State.INIT, State.UP):
            self._enter(State.DOWN, Diagnostic.DETECTION_TIME_EXPIRED)
        self._recompute()

    def disable(self) -> None:
        """Tell the peer that the silence to come is no failure, for as long as it would wait (§6.8.16)."""
        pace = self.tx_interval
        self._enter(State.ADMIN_DOWN, Diagnostic.ADMINISTRATIVELY_DOWN)
        self._recompute()
        self.tx_interval = pace
        self.admin_downs_left = self._settings.multiplier
        self.is_point_to_point = False
        self.expires_at = inf

    def transmit(self, now: float, chance: float) -> bytes:
        """The periodic packet. `chance`, from 0 to 1, sets the jitter before the next one (§6.8.7)."""
        longest = 0.9 if self._settings.multiplier == 1 else 1.0
        self._sent_at = now
        self.may_send_at = now + self.tx_interval * SHORTEST_GAP
        self.send_at = now + self.tx_interval * (SHORTEST_GAP + (longest - SHORTEST_GAP) * chance)
        if self._is_muted:
            self.send_at = self.may_send_at = inf
        return self._periodic

    def final(self) -> bytes:
        """The answer to a poll, which waits for no timer."""
        return self._packet(Flag.FINAL)

    def _enter(self, state: State, diagnostic: Diagnostic) -> None:
        self.state = state
        self.diagnostic = diagnostic
        self._sent_at = -inf  # the new state is sent at once

    def _wanted(self) -> Intervals:
        interval = self._settings.interval_ms * 1000
        return Intervals(interval if self.state is State.UP else max(interval, SECOND), interval)

    def _recompute(self) -> None:
        """Derive the timers and the periodic packet, so that a quiet session computes nothing."""
        self.steady = None
        wanted, remote = self._wanted(), self.remote
        if self.state is not State.UP:
            self._advertised = self._agreed = wanted
            self._polling = False
        elif wanted != self._advertised and not self._polling:
            self._advertised = wanted
            self._polling = True
        self.tx_interval = max(min(self._agreed.tx, self._advertised.tx), remote.required_min_rx) / SECOND
        slowest = max(self._agreed.rx, self._advertised.rx, remote.desired_min_tx)
        self.detection_time = remote.multiplier * slowest / SECOND
        self._periodic = self._packet(Flag.POLL if self._polling else NO_FLAGS)

        on_demand = Flag.DEMAND in remote.flags and self.state is remote.state is State.UP
        self._is_muted = remote.required_min_rx == 0 or (on_demand and not self._polling)
        self._is_muted &= self.state is not State.ADMIN_DOWN
        if self._is_muted and self._sent_at > -inf:
            self.send_at = self.may_send_at = inf
        else:
            self.may_send_at = self._sent_at + self.tx_interval * SHORTEST_GAP
            if not self.may_send_at <= self.send_at <= self._sent_at + self.tx_interval:
                self.send_at = self.may_send_at

    def _packet(self, flags: Flag) -> bytes:
        return ControlPacket(
            self.state,
            self.diagnostic,
            flags,
            self._settings.multiplier,
            self.discriminator,
            self.remote.my_discriminator,
            *self._advertised,
        ).encode()
