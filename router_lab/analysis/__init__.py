"""The judge: what a plan's nodes must know, whole or damaged.

It works from the plan through networkx and shares no path code with the agent, so it can judge any daemon.

failure_state  what is broken
routes    the values that it hands out
speaker   what a router brings to OSPF, and where correct daemons differ
areas     shortest paths and loop-free alternates within one area
ospf      the routes that RFC 2328 gives each router
flat      shortest paths with no areas, for the next two
rip       the routes that RFC 2453 gives
gossip    those that gossip gives
network   adjacencies, kernel routes, backups and packet paths
"""

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.network import Expected
from router_lab.analysis.routes import Adjacency, Hop, Route

__all__ = ["Adjacency", "Expected", "FailureState", "Hop", "Route"]
