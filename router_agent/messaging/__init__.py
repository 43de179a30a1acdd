"""Traffic between agents, with no I/O: a text for a router, or a question about its neighbours.

RIP carries no names, so nothing here asks the routing protocol who is who. A search is flooded until the
named router answers with its addresses. The errand itself then follows each router's routing table, and
every answer retraces the steps of what it answers.

packet.py         the bytes on the wire
hops.py           which neighbour is next on the way to an address
relay.py          what a router does with errands: pass them on, or answer them
introductions.py  neighbours tell each other their names, where the protocol does not
messenger.py      a router's own errands, repeated until they are answered; what a driver calls
"""
