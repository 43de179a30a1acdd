"""Makes the BGP that a lab plans by itself into the source's, and notes where that cannot be done.

sessions   which of the planned sessions the source has, and their settings
prefixes   what each router announces
paths      where the lab and FRR would choose different paths
"""

from router_lab.importers.bgp.paths import settle_paths
from router_lab.importers.bgp.prefixes import Prefixes
from router_lab.importers.bgp.sessions import match_sessions, settle_neighbors
from router_lab.importers.draft import Draft
from router_lab.topology import Plan


def settle_bgp(draft: Draft, plan: Plan) -> None:
    """`plan` is that of the repaired draft, in which a BGP router says only its AS and if it reflects."""
    match_sessions(draft, plan)
    prefixes = Prefixes(draft, plan)
    prefixes.settle()
    settle_paths(draft, plan, prefixes)
    settle_neighbors(draft, prefixes)
