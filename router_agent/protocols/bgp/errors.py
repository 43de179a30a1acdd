"""The errors that a NOTIFICATION reports (RFC 4271 §4.5 and §6)."""

from enum import Enum


class Error(Enum):
    """Each has its code and its subcode."""

    HEADER_ERROR = 1, 0
    CONNECTION_NOT_SYNCHRONIZED = 1, 1
    BAD_MESSAGE_LENGTH = 1, 2
    BAD_MESSAGE_TYPE = 1, 3
    OPEN_ERROR = 2, 0
    UNSUPPORTED_VERSION = 2, 1
    BAD_PEER_AS = 2, 2
    BAD_BGP_IDENTIFIER = 2, 3
    UNSUPPORTED_OPTIONAL_PARAMETER = 2, 4
    UNACCEPTABLE_HOLD_TIME = 2, 6
    UNSUPPORTED_CAPABILITY = 2, 7  # RFC 5492
    UPDATE_ERROR = 3, 0
    MALFORMED_ATTRIBUTE_LIST = 3, 1
    UNRECOGNIZED_WELL_KNOWN_ATTRIBUTE = 3, 2
    OPTIONAL_ATTRIBUTE_ERROR = 3, 9
    INVALID_NETWORK_FIELD = 3, 10
    HOLD_TIMER_EXPIRED = 4, 0
    STATE_MACHINE_ERROR = 5, 0
    CEASE = 6, 0
    MAXIMUM_PREFIXES_REACHED = 6, 1  # these subcodes are RFC 4486's
    ADMINISTRATIVE_SHUTDOWN = 6, 2
    PEER_DECONFIGURED = 6, 3
    ADMINISTRATIVE_RESET = 6, 4
    CONNECTION_REJECTED = 6, 5
    CONFIGURATION_CHANGE = 6, 6
    CONNECTION_COLLISION = 6, 7
    BFD_DOWN = 6, 10  # RFC 9384
    SEND_HOLD_TIMER_EXPIRED = 8, 0  # RFC 9687


_WORDS = {error.value: error.name.lower().replace("_", " ") for error in Error}


def describe(code: int, subcode: int) -> str:
    words = _WORDS.get((code, subcode)) or _WORDS.get((code, 0), "unknown error")
    return f"{words} ({code}/{subcode})"


class SessionError(Exception):
    """The connection must end. The neighbour is told `error` and `data`, and the text is for our log."""

    def __init__(self, error: Error, text: str, data: bytes = b"") -> None:
        super().__init__(text)
        self.error, self.data = error, data
