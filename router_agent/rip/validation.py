"""Which advertised routes are fit to use (RFC 2453 §3.9.2, §4.4)."""

from __future__ import annotations

from router_agent.config.settings import RipSettings
from router_agent.engine import Link
from router_agent.ipv4 import DEFAULT_ROUTE, Address, Prefix, dotted, mask_of
from router_agent.redistribution import is_routable
from router_agent.refusals import RefusedError
from router_agent.rip.packet import FAMILY_IP, Entry

_LENGTHS = {mask_of(length): length for length in range(33)}


def destination(entry: Entry) -> Prefix:
    """Raises `RefusedError`."""
    if entry.family != FAMILY_IP:
        raise RefusedError("route_family", f"a route has address family {entry.family}, which is not IP")
    length = _LENGTHS.get(entry.mask)
    if length is None or entry.address & ~entry.mask:
        raise RefusedError("route_mask", f"{dotted(entry.mask)} is no mask for {dotted(entry.address)}")
    prefix = Prefix(entry.address, length)
    if prefix != DEFAULT_ROUTE and not is_routable(prefix):
        raise RefusedError("route_destination", f"{prefix} is not a destination that routers forward to")
    return prefix


def check_metric(entry: Entry, prefix: Prefix, infinity: int) -> None:
    highest = max(infinity, RipSettings().infinity)  # the standard's way to withdraw is always understood
    if not 1 <= entry.metric <= highest:
        raise RefusedError("route_metric", f"{prefix} has metric {entry.metric}, outside 1 to {highest}")


def is_host_on(link: Link, address: Address) -> bool:
    """Whether a router on the link can have this address."""
    for own in link.addresses:
        host = address & ~mask_of(own.length)
        if own.prefix.covers(address) and (own.length > 30 or 0 < host < (1 << 32 - own.length) - 1):
            return True
    return False
