"""Gossip: the smallest link-state protocol. Every router tells every other what its interfaces are.

Read it in this order:

record.py    the one kind of message
database.py  which record is kept, and for how long
paths.py     who is adjacent to whom, and Dijkstra over that
engine.py    when records are sent
view.py      what `routerctl` shows

Interfaces, neighbours, starting and stopping are in ../periodic.py.
"""

from router_agent.protocols.gossip.engine import GossipEngine

__all__ = ["GossipEngine"]
