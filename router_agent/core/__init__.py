"""What a router is, whichever protocols it speaks. Nothing here does I/O.

addresses.py       addresses and prefixes
settings.py        the agent's settings: their keys, values and defaults
values.py          the kinds of value that a setting can have
locations.py       the default paths of the control socket and the stored state
engine.py          what every protocol engine is given, and what it hands back
router.py          one router: its engine, interfaces and routing table
table.py           the routes, and how each is forwarded
redistribution.py  which prefixes from outside a protocol are offered in it
links.py           the interfaces, as an engine sees them
costs.py           what an idle interface costs
load.py            how traffic raises that cost
"""
