"""What a router is, whichever protocols it speaks. Nothing here does I/O.

addresses.py       addresses and prefixes
settings.py        the agent's settings: their keys, values and defaults
bgp_settings.py    those of `[bgp]`
values.py          the kinds of value that a setting can have
policy_values.py   those that routing policy is written in
bounded.py         tables that must not grow without limit, and the backlog of prefixes
locations.py       the default paths of the control socket and the stored state
engine.py          what every protocol engine is given, and what it hands back
streams.py         the same for TCP connections
tunnels.py         and for the tunnels of backup routes
instance.py        one protocol on a router: its engine, its security layer and what it was told
router.py          one router: its protocols, its interfaces and its RIB
rib.py             every protocol's routes, the best for each prefix, and how it is forwarded
static.py          the system's static routes, as far as they matter to the RIB
recursion.py       next hops that are reached through other routes
redistribution.py  which prefixes from outside a protocol are offered in it, and with which tag
offers.py          those prefixes for one protocol, kept up to date
links.py           the interfaces, as an engine sees them
costs.py           what an idle interface costs
load.py            how traffic raises that cost
"""
