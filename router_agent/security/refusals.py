"""Why a packet is dropped, and all that a router without keys must know of sealed packets."""

from enum import Enum

MARK = b"\xe1"  # begins a sealed packet of format 1. No OSPF, RIP, BFD or gossip packet starts with it.


class Reason(Enum):
    """Why a packet is not passed up. The value names its counter."""

    CLEAR_TEXT = "security_clear_text"
    ENCRYPTED = "security_unexpectedly_encrypted"
    MALFORMED = "security_malformed"
    UNKNOWN_KEY = "security_unknown_key"
    NOT_AUTHENTIC = "security_not_authentic"
    REPLAYED = "security_replayed"
    UNPROVEN = "security_unproven"


class Refused(Exception):
    """The peer's error, not ours."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
