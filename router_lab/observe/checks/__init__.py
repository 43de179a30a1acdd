"""Each check looks at one node once, and returns a line for each way in which it is not as expected.

mismatch   what a check is, and its line
node       addresses, an agent's settings, and pings
sessions   IGP neighbours, BGP sessions and BFD sessions
routes     the routes in use, and their metrics
backups    an agent's backups, forced hops and protected share
"""

from router_lab.observe.checks.mismatch import Check
from router_lab.observe.checks.node import (
    addresses,
    agent_settings,
    ping_targets,
    reachability,
    virtual_addresses,
    vrrp_interfaces,
)
from router_lab.observe.checks.routes import (
    KernelTable,
    judged_routes,
    learned_routes,
    metrics,
    own_prefixes,
    route_differences,
    stable_state,
    with_planned_next_hops,
)
from router_lab.observe.checks.sessions import bfd_peers, bfd_sessions, bgp_sessions, neighbors

__all__ = [
    "Check",
    "KernelTable",
    "addresses",
    "agent_settings",
    "bfd_peers",
    "bfd_sessions",
    "bgp_sessions",
    "judged_routes",
    "learned_routes",
    "metrics",
    "neighbors",
    "own_prefixes",
    "ping_targets",
    "reachability",
    "route_differences",
    "stable_state",
    "virtual_addresses",
    "vrrp_interfaces",
    "with_planned_next_hops",
]
