"""Tells routes that never settle from routes that are only wrong or slow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from ipaddress import get_mixed_type_key

from router_lab.failover.results import Oscillation
from router_lab.observe.route_watch import RouteEvent

_LEAST_CHANGES = 4  # of one route on one node: twice there and back


def oscillation_in(events: Iterable[RouteEvent], start: float, end: float) -> Oscillation | None:
    """Of a wait that ended without convergence. Only its second half counts: path hunting is over by then."""
    middle, recent = (start + end) / 2, start + 0.75 * (end - start)
    late = [event for event in events if middle <= event.time <= end]
    changes = Counter((event.prefix, event.node) for event in late)
    going_on = {(event.prefix, event.node) for event in late if event.time >= recent}
    restless = [route for route, count in changes.items() if count >= _LEAST_CHANGES and route in going_on]
    if not restless:
        return None
    return Oscillation(
        prefixes=[
            str(prefix) for prefix in sorted({prefix for prefix, _ in restless}, key=get_mixed_type_key)
        ],
        nodes=sorted({node for _, node in restless}),
        changes=sum(changes[route] for route in restless),
        seconds=round(end - middle, 1),
    )
