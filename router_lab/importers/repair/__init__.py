"""Changes what other tools allow and a lab refuses, and notes each change.

names       of the lab, its nodes, links and interfaces
links       loops, sizes and roles
addresses   subnets, addresses and loopbacks
sessions    the BGP sessions that come up in the source
routes      static routes and gateways
protocols   each router's and each link's, and what neighbours must agree on
redistribution  one list of sources for all of a router's protocols
ospf        areas and external routes
limits      numbers beyond the lab's ranges
"""

from router_lab.importers.draft import Draft
from router_lab.importers.repair.addresses import settle_addresses
from router_lab.importers.repair.links import drop_loops, settle_links, settle_nodes
from router_lab.importers.repair.names import rename
from router_lab.importers.repair.ospf import settle_areas, settle_offers
from router_lab.importers.repair.protocols import settle_protocols
from router_lab.importers.repair.redistribution import settle_redistribution
from router_lab.importers.repair.routes import settle_routes
from router_lab.importers.repair.sessions import find_sessions

_STEPS = (
    drop_loops,
    rename,
    settle_nodes,
    settle_links,
    find_sessions,
    settle_protocols,
    settle_addresses,
    settle_routes,
    settle_redistribution,
    settle_areas,
    settle_offers,
)


def repair(draft: Draft) -> None:
    for step in _STEPS:
        step(draft)
