"""What-if: the flows, paths and loads of a plan under each of many failures. Importing it loads NumPy.

flows        flows, sets of them, and the causes for which one is lost
wiring       the nodes and interfaces by number, and every node's next hops as arrays
by_tables    the next hops from the judge's full tables, for any network
by_distance  the same next hops straight from the shortest paths, for a network with one flat IGP
by_cables    the paths that the cables allow, whatever the routing is
forwarding   follows all flows at once, over every equal next hop
detours      the backup that a router is taken to have for each target
backups      the routes that a failure hits, and which of them have a backup ready
outcome      what one failure does, in detail and as a summary
workers      works through a list on every core
what_if      `WhatIf`, which puts these together
"""

from router_lab.analysis.impact.flows import Cause, Flow, Flows
from router_lab.analysis.impact.outcome import Growth, Outcome, Summary
from router_lab.analysis.impact.what_if import WhatIf

__all__ = ["Cause", "Flow", "Flows", "Growth", "Outcome", "Summary", "WhatIf"]
