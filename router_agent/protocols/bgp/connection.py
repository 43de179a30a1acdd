"""One TCP connection to a neighbour, on its way through the state machine, with its timers."""

from math import inf

from router_agent.core.addresses import NO_ADDRESS, Address, Family
from router_agent.core.bgp_settings import BgpNeighbor
from router_agent.core.streams import Close, Send, Stream
from router_agent.protocols.bgp.errors import Error, SessionError
from router_agent.protocols.bgp.messages import KEEPALIVE, Notification, Open
from router_agent.protocols.bgp.negotiation import our_open, shared_families
from router_agent.protocols.bgp.speaker import Speaker
from router_agent.protocols.bgp.states import TRANSITIONS, Event, State

_SEND_HOLD_TIME = 480  # seconds for which a neighbour may read nothing (RFC 9687)


class Connection:
    def __init__(self, speaker: Speaker, stream: Stream, neighbor: BgpNeighbor) -> None:
        self._speaker, self.stream = speaker, stream
        self.state = State.CONNECT
        self.local = NO_ADDRESS
        self.ours = our_open(speaker, neighbor)
        self.theirs: Open | None = None
        self.families: tuple[Family, ...] = ()  # whose routes pass
        self.unread = bytearray()
        self.hold_time = self.ours.hold_time  # until the two OPENs settle it; 0: no timers
        self._hold_until = self._keepalive_at = inf
        self._unflushed_since = inf

    @property
    def is_flushed(self) -> bool:
        """Whether TCP has taken all that was sent."""
        return self._unflushed_since == inf

    @property
    def deadline(self) -> float:
        return min(self._hold_until, self._keepalive_at, self._unflushed_since + _SEND_HOLD_TIME)

    def advance(self, event: Event, now: float) -> None:
        """Raises `SessionError` if the state does not allow the event."""
        if (self.state, event) not in TRANSITIONS:
            raise SessionError(Error.STATE_MACHINE_ERROR, f"it sent {event.name} in state {self.state.label}")
        self.state = TRANSITIONS[self.state, event]
        self._hold_until = now + (self.hold_time or inf)

    def opened(self, local: Address, now: float) -> None:
        self.local = local
        self.advance(Event.TCP_CONNECTED, now)
        self.send([self.ours.encode()], now)

    def confirm(self, theirs: Open, now: float) -> None:
        """The neighbour's OPEN is good. The shorter hold time counts (§4.2)."""
        self.families = shared_families(self.ours, theirs)
        self.theirs, self.hold_time = theirs, min(self.hold_time, theirs.hold_time)
        self._hold_until = now + (self.hold_time or inf)
        self._send_keepalive(now)

    def send(self, messages: list[bytes], now: float) -> None:
        self._unflushed_since = min(self._unflushed_since, now)
        self._speaker.counters["messages_sent"] += len(messages)
        self._speaker.emit(Send(self.stream, b"".join(messages)))

    def flushed(self) -> None:
        self._unflushed_since = inf

    def tick(self, now: float) -> None:
        """Raises `SessionError` when a hold timer ends."""
        if self._hold_until <= now:
            raise SessionError(
                Error.HOLD_TIMER_EXPIRED, f"it was silent for the hold time, {self.hold_time} s"
            )
        if self._unflushed_since + _SEND_HOLD_TIME <= now:
            raise SessionError(Error.SEND_HOLD_TIMER_EXPIRED, f"it read too little for {_SEND_HOLD_TIME} s")
        if self._keepalive_at <= now:
            self._send_keepalive(now)

    def close(self, cause: SessionError | None, now: float) -> None:
        if cause and self.state >= State.OPEN_SENT:
            self.send([Notification(*cause.error.value, cause.data).encode()], now)
        self.state = State.IDLE
        self._speaker.emit(Close(self.stream))

    def _send_keepalive(self, now: float) -> None:
        self.send([KEEPALIVE], now)
        settings = self._speaker.settings
        is_shortened = self.hold_time < settings.hold_time
        interval = min(settings.keepalive_interval, self.hold_time / 3 if is_shortened else inf)
        self._keepalive_at = now + max(1, self._speaker.jittered(interval)) if self.hold_time else inf
