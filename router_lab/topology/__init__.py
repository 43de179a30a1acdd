"""From a topology file to a validated, fully addressed plan.

schema         the file's keys
catalog        the networks that have a name: generated shapes, and topohub's
base           adds one of those to a file's own nodes and links
names          what a name may be, and its ASCII forms
references     the nodes that links name
machine_keys   the keys that say where nodes run
machines       each node's host, and what follows from it
placement      spreads nodes over hosts
built          the nodes that a lab was last built with
addressing     subnets, addresses and loopbacks
routing        each router's routing settings
daemon_limits  what FRR and BIRD cannot take: refused, or changed with a warning
areas          what OSPF demands of areas and links
unused         warns of keys that have no effect
mismatches     warns of neighbours whose settings keep them apart
load           runs these in turn
plan           the result, which all other parts of the lab read
"""

from router_lab.topology.load import load_plan
from router_lab.topology.plan import Daemon, Interface, Link, Node, Plan, Provider, Role, StaticRoute

__all__ = ["Daemon", "Interface", "Link", "Node", "Plan", "Provider", "Role", "StaticRoute", "load_plan"]
