"""In a network of one area, OSPF's routes are plain shortest paths: internal ones first, then external."""

from __future__ import annotations

from math import inf

from router_lab.analysis.flat import Member
from router_lab.analysis.ospf.speaker import Speaker
from router_lab.topology.families import Network

_OUTWEIGHS = 2**28  # any type 1 path's cost. Times the highest metric, it is still exact as a float


def flattened(speaker: Speaker) -> list[Member] | None:
    """None if the router has externals that follow a forwarding address, or a closed area's rules."""
    if speaker.virtual_links or (
        speaker.externals and (speaker.closed_areas or any(speaker.externals.values()))
    ):
        return None
    internal: dict[Network, int] = {}
    for each in speaker.attachments:
        if each.prefix and each.cost < internal.get(each.prefix, inf):
            internal[each.prefix] = each.cost
    metric = speaker.external_metric
    if speaker.external_type == 2:  # the distance only breaks a tie, and type 1 comes first (RFC 2328 §16.4)
        metric = (1 + metric) * _OUTWEIGHS
    external = dict.fromkeys(speaker.externals, metric)
    return [Member(speaker.adjacencies, offers, (), {}) for offers in (internal, external)]
