"""Makes one lab of the two drafts that a source with IPv6 gives.

A lab has its families on every link, and one set of protocols, areas, costs and sessions for both.

choice      which families the lab has, and which of its links are unnumbered
agreement   gives both drafts the same settings, and notes where the source's differ
"""

from router_lab.importers.families.agreement import agree_on_bgp, agree_on_igps, agree_on_offers
from router_lab.importers.families.choice import choose_families

__all__ = ["agree_on_bgp", "agree_on_igps", "agree_on_offers", "choose_families"]
