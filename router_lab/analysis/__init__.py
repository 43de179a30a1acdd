"""The judge: the adjacencies, routes and paths that a plan must give, with or without failures.

It works from the plan and shares no path code with the agent, so it can judge any daemon.

failure_state  what is broken
routes         routes, next hops and adjacencies as values
paths          the path tracer, for expected routes and for observed ones
damage         whether a physical path is left
loops          the destinations for which routes lead in a circle
shortest       shortest paths to many destinations at once, for every IGP
ospf/          the routes that OSPF gives, in both versions
flat           shortest paths with no areas, for RIP, gossip and IS-IS
gossip         the routes that gossip gives
statics        the static routes that a kernel can use
vrrp           the routers that hold the virtual addresses
live           what is left of a plan under failures, before any protocol has run
igp            each IGP's adjacencies, and what the routers bring to it
rib            one router's choice between its protocols, and what it redistributes
rounds         routers that act in turn, and oscillations
bgp/           the sessions that are up, and the routes that BGP settles on
tables         all routers' tables, in a state in which redistribution is at rest
converged      each node's neighbours and kernel routes
protection     the routes that must have a backup, and whether a backup is valid
network        `Expected`: the converged state, with what a daemon may leave out, its backups and its paths
impact/        what-if: the flows, paths and loads under each of many failures
"""

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.network import Expected
from router_lab.analysis.routes import Adjacency, Hop, Route

__all__ = ["Adjacency", "Expected", "FailureState", "Hop", "Route"]
