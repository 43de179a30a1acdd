"""The protocols. Each is an engine that does no I/O and imports no other.

registry.py    lists the routing protocols
ospf/ rip/ gossip/ bgp/ bfd/
               the engines

What several engines use:

periodic.py    the interfaces, neighbours, start and stop of RIP and gossip
keys.py        the key chain that OSPF and RIP sign their packets with
token_bucket.py
               limits on how often an engine sends
refusals.py    why an engine turns a packet away
subnets.py     whether a prefix lies within one of many

What `routerctl` shows of them:

view.py        the questions that each protocol's own `view.py` answers
link_state.py  trees and paths in a graph of routers and networks
explain.py     why a route is what it is
backups.py     which failure a backup survives
"""
