"""The interface and neighbour state machines, as tables. An event that has no row changes nothing.

The actions are in interface.py and neighbor.py.
"""

from enum import Enum, IntEnum, StrEnum, auto


class InterfaceState(StrEnum):
    """§9.1"""

    DOWN = "Down"
    LOOPBACK = "Loopback"
    WAITING = "Waiting"
    POINT_TO_POINT = "Point-to-point"
    DR_OTHER = "DROther"
    BACKUP = "Backup"
    DR = "DR"
    PASSIVE = "Passive"  # not in the RFC: the subnet is advertised, and nothing is sent or heard


class InterfaceEvent(Enum):
    """§9.2"""

    UP = auto()
    WAIT_TIMER = auto()
    BACKUP_SEEN = auto()
    NEIGHBOR_CHANGE = auto()
    DOWN = auto()


class InterfaceAction(Enum):
    """What is done about an event. The new state is the action's outcome."""

    START = auto()
    ELECT = auto()
    RESET = auto()


INTERFACE_MACHINE: dict[tuple[InterfaceState, InterfaceEvent], InterfaceAction] = {  # §9.3
    (InterfaceState.DOWN, InterfaceEvent.UP): InterfaceAction.START,
    (InterfaceState.WAITING, InterfaceEvent.BACKUP_SEEN): InterfaceAction.ELECT,
    (InterfaceState.WAITING, InterfaceEvent.WAIT_TIMER): InterfaceAction.ELECT,
    (InterfaceState.DR_OTHER, InterfaceEvent.NEIGHBOR_CHANGE): InterfaceAction.ELECT,
    (InterfaceState.BACKUP, InterfaceEvent.NEIGHBOR_CHANGE): InterfaceAction.ELECT,
    (InterfaceState.DR, InterfaceEvent.NEIGHBOR_CHANGE): InterfaceAction.ELECT,
    **{(state, InterfaceEvent.DOWN): InterfaceAction.RESET for state in list(InterfaceState)[1:]},
}


class NeighborState(IntEnum):
    """§10.1, in the order of progress."""

    DOWN = 0
    INIT = 1
    TWO_WAY = 2
    EXSTART = 3
    EXCHANGE = 4
    LOADING = 5
    FULL = 6

    def __str__(self) -> str:
        return ("Down", "Init", "2-Way", "ExStart", "Exchange", "Loading", "Full")[self]


class NeighborEvent(StrEnum):
    """§10.2. The RFC's AdjOK? is two events here, one for each answer. The values are for the log."""

    HELLO_RECEIVED = "hello received"
    TWO_WAY_RECEIVED = "it hears us"
    ADJACENCY_WANTED = "adjacency wanted"
    ADJACENCY_UNWANTED = "neither of us is designated"
    NEGOTIATION_DONE = "master chosen"
    EXCHANGE_DONE = "databases described"
    LOADING_DONE = "databases in step"
    SEQUENCE_MISMATCH = "description out of sequence"
    BAD_REQUEST = "bad link state request"
    ONE_WAY_RECEIVED = "it no longer hears us"
    INACTIVITY_TIMER = "no hello within dead_interval"
    PATH_FAILED = "BFD lost it"
    KILL = "interface down or neighbour replaced"


_S, _E = NeighborState, NeighborEvent
_NEIGHBOR_ROWS = (  # §10.3: from this state, up to this one, the event, the new state
    (_S.DOWN, _S.DOWN, _E.HELLO_RECEIVED, _S.INIT),
    (_S.INIT, _S.INIT, _E.TWO_WAY_RECEIVED, _S.TWO_WAY),
    (_S.TWO_WAY, _S.TWO_WAY, _E.ADJACENCY_WANTED, _S.EXSTART),
    (_S.EXSTART, _S.EXSTART, _E.NEGOTIATION_DONE, _S.EXCHANGE),
    (_S.EXCHANGE, _S.EXCHANGE, _E.EXCHANGE_DONE, _S.LOADING),
    (_S.LOADING, _S.LOADING, _E.LOADING_DONE, _S.FULL),
    (_S.EXSTART, _S.FULL, _E.ADJACENCY_UNWANTED, _S.TWO_WAY),
    (_S.EXCHANGE, _S.FULL, _E.SEQUENCE_MISMATCH, _S.EXSTART),
    (_S.EXCHANGE, _S.FULL, _E.BAD_REQUEST, _S.EXSTART),
    (_S.TWO_WAY, _S.FULL, _E.ONE_WAY_RECEIVED, _S.INIT),
    (_S.INIT, _S.FULL, _E.INACTIVITY_TIMER, _S.DOWN),
    (_S.INIT, _S.FULL, _E.PATH_FAILED, _S.DOWN),
    (_S.INIT, _S.FULL, _E.KILL, _S.DOWN),
)
NEIGHBOR_MACHINE: dict[tuple[NeighborState, NeighborEvent], NeighborState] = {
    (state, event): new_state
    for first, last, event, new_state in _NEIGHBOR_ROWS
    for state in NeighborState
    if first <= state <= last
}
