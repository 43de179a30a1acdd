"""Bidirectional Forwarding Detection: RFC 5880, on one hop (RFC 5881), for a routing protocol (RFC 5882).

packet.py      the control packet
session.py     one session's state machine and timers
multiplier.py  asks the peers to wait longer while the host is overloaded
engine.py      all sessions of a router: takes `Watch`, outputs `PeerLost`

Asynchronous mode only, with no echo function. On Linux it has a thread of its own.
"""

from router_agent.protocols.bfd.engine import PORT, TTL, BfdEngine, SessionStatus

__all__ = ["PORT", "TTL", "BfdEngine", "SessionStatus"]
