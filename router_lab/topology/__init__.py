"""Turns a topology file into a plan, in which every name, address and setting is decided.

plan           the result, which all other parts of the lab read
parts          its nodes, links and interfaces
plan_json      those as plain data
load           reads a file, and runs the modules below in turn
schema         the keys at the top of the file
sections       the keys of its nodes and links
values         reads its addresses, prefixes and other values
machine_keys   the keys that say where nodes run, and how SSH reaches existing machines
catalog        the networks that need no file: rings, grids, leaf-spine networks and those of topohub
base           adds such a network to the file's own nodes and links
names          which names are valid, and their ASCII forms
references     checks that links name existing nodes, and names the links
own_files      reads a node's own configuration, and finds its files
node_files     lists a node's files and commands, and holds them to their limits
own_checks     checks such a configuration, as far as that needs no node
agent_file     adds an `extra_config` to the agent's settings
reachability   reads whom each node must and must not reach
variables      checks a node's groups and vars
protocols      decides the IGP of each link and router
families       the types that stand for IPv4 or IPv6
family_checks  holds the file against its `families`, and checks unnumbered links
address_plan   all that is decided once for each family, by the modules below
addressing     assigns subnets, addresses and loopbacks
gateways       gives a link with VRRP its virtual address and its routers their priorities
static_routes  works out each node's static routes, and their metrics in the kernel
machines       decides each node's host, and what follows for its links and routes
placement      spreads nodes over several hosts
built          reads which nodes the running lab was last built with
domains        the sets of routers that links join
bgp            a BGP session, as the plan has it
bgp_sessions   works out the sessions between and within the ASes
bgp_settings   works out each router's neighbours and prefixes
routing        works out each router's routing settings
daemon_limits  refuses or adjusts the settings that FRR and BIRD do not support
bgp_limits     those of BGP
path_patterns  which expressions for AS paths FRR and BIRD can match
daemon_unused  the settings that a daemon has no use for
areas          refuses the areas and links that OSPF cannot route
unused/        warns about keys that have no effect
mismatches     warns about routers whose settings keep them from becoming neighbours
"""

from router_lab.topology.bgp import BgpEnd, BgpSession
from router_lab.topology.families import Address, Family, Network
from router_lab.topology.load import load_plan
from router_lab.topology.plan import (
    Daemon,
    Interface,
    Judgement,
    Link,
    Node,
    OwnText,
    Plan,
    Protocol,
    Provider,
    Reach,
    Role,
    StaticRoute,
    Vrrp,
)

__all__ = [
    "Address", "BgpEnd", "BgpSession", "Daemon", "Family", "Interface", "Judgement", "Link", "Network",
    "Node", "OwnText", "Plan", "Protocol", "Provider", "Reach", "Role", "StaticRoute", "Vrrp", "load_plan",
]  # fmt: skip
