"""Changes what other tools allow and a lab refuses, and notes each change. `stages` has the order.

names       of the lab, its nodes, links and interfaces
links       loops, sizes and roles
addresses   subnets, addresses and loopbacks
sessions    the BGP sessions that come up in the source
routes      static routes and gateways
protocols   each router's and each link's, and what neighbours must agree on
redistribution  one list of sources for all of a router's protocols
ospf        areas and external routes
areas       its virtual links, ranges, NSSAs and passwords
limits      numbers beyond the lab's ranges
"""
