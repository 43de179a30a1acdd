"""The state machine (RFC 4271 §8.2.2).

Each TCP connection has one of its own, so a session has two while both ends connect at once. A session with
no connection is Active if it would take one, and Idle if it would not.
"""

from enum import IntEnum, auto


class State(IntEnum):
    IDLE = auto()
    ACTIVE = auto()
    CONNECT = auto()
    OPEN_SENT = auto()
    OPEN_CONFIRM = auto()
    ESTABLISHED = auto()

    @property
    def label(self) -> str:
        return self.name.title().replace("_", "")


class Event(IntEnum):
    """Those that lead onwards. Any error, a NOTIFICATION and the end of TCP lead from every state to Idle."""

    TCP_CONNECTED = auto()
    OPEN = auto()  # these are the messages that arrive
    KEEPALIVE = auto()
    UPDATE = auto()
    ROUTE_REFRESH = auto()


# An event that has no row for the state is an error.
TRANSITIONS = {
    (State.CONNECT, Event.TCP_CONNECTED): State.OPEN_SENT,
    (State.OPEN_SENT, Event.OPEN): State.OPEN_CONFIRM,
    (State.OPEN_CONFIRM, Event.KEEPALIVE): State.ESTABLISHED,
    (State.ESTABLISHED, Event.KEEPALIVE): State.ESTABLISHED,
    (State.ESTABLISHED, Event.UPDATE): State.ESTABLISHED,
    (State.ESTABLISHED, Event.ROUTE_REFRESH): State.ESTABLISHED,
}
