"""RIP version 2 (RFC 2453), with cryptographic authentication (RFC 4822).

packet.py          the wire format (§3.6, §4)
authentication.py  keyed MD5 and HMAC-SHA-256 (RFC 4822)
senders.py         what is remembered of each router, to tell its return from a replay (RFC 4822 §2.3.2)
vectors.py         the table, and the Bellman-Ford rule that changes it (§3.4, §3.8, §3.9.2)
reception.py       input processing: requests, responses, and which routes are fit to use (§3.9, §4.4)
transmission.py    output processing: what waits to be sent on an interface, and how fast it goes (§3.10)
engine.py          the state that these share, the timers and triggered updates (§3.8, §3.10.1)
view.py            what `routerctl` shows

Interfaces, neighbours, starting and stopping are in ../periodic.py.
"""

from router_agent.protocols.rip.engine import RipEngine

__all__ = ["RipEngine"]
