"""BGP-4 (RFC 4271) for IPv4 and IPv6 unicast (RFC 4760, RFC 2545), and IPv4 with IPv6 next hops (RFC 8950).

    bytes -> connection -> Adj-RIB-In -> import policy -> decision -> Loc-RIB -> the router's RIB
                                                                         |
    bytes <- connection <- Adj-RIB-Out <- export policy <----------------+

On the wire:
messages.py      the header, OPEN, KEEPALIVE, NOTIFICATION (§4) and ROUTE-REFRESH (RFC 2918)
update.py        UPDATE (§4.3), and what becomes of a malformed one (RFC 7606)
attributes.py    path attributes (§5)
as_path.py       the AS path, with two-byte and four-byte numbers (RFC 6793)
errors.py        the errors that end a session (§6)

With one neighbour:
states.py        the state machine, as a table (§8)
connection.py    one TCP connection on its way through those states
negotiation.py   what our OPEN says, and what we require of the neighbour's (§6.2)
session.py       the neighbour: when to connect, and which of two connections stays (§6.8)
adj_ribs.py      the routes that it sent us, and those that we sent it (§3.2, §9.2)
policy.py        which routes pass, and how they change; route reflection (RFC 4456)

For the whole router:
speaker.py       what all sessions share
next_hops.py     how each next hop is reached (§9.1.2.1)
decision.py      the decision process (§9.1.2)
loc_rib.py       the chosen routes
origination.py   our own routes (§9.4) and aggregates (§9.2.2.2)
engine.py        takes the router's inputs, and does the work in slices
view.py          what `routerctl` shows
"""

from router_agent.protocols.bgp.engine import BgpEngine

__all__ = ["BgpEngine"]
