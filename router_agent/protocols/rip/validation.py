"""Which advertised routes are fit to use (RFC 2453 §3.9.2, §4.4)."""

from __future__ import annotations

from functools import lru_cache

from router_agent.core.addresses import DEFAULT_ROUTE, Address, Dotted, Prefix, dotted, mask_of
from router_agent.core.engine import Link
from router_agent.core.redistribution import is_routable
from router_agent.core.settings import RipSettings
from router_agent.protocols.refusals import RefusedError
from router_agent.protocols.rip.packet import FAMILY_IP, Entry

_LENGTHS = {mask_of(length): length for length in range(33)}
_STANDARD_INFINITY = RipSettings().infinity


def destination(entry: Entry) -> Prefix:
    """Raises `RefusedError`."""
    if entry.family != FAMILY_IP:
        raise RefusedError("route_family", f"a route has address family {entry.family}, which is not IP")
    return _prefix(entry.address, entry.mask)


@lru_cache(maxsize=2048)  # every update repeats the same destinations
def _prefix(address: Dotted, mask: Dotted) -> Prefix:
    length = _LENGTHS.get(mask)
    if length is None or address & ~mask:
        raise RefusedError("route_mask", f"{dotted(mask)} is no mask for {dotted(address)}")
    prefix = Prefix(Address(address), length)
    if prefix != DEFAULT_ROUTE and not is_routable(prefix):
        raise RefusedError("route_destination", f"{prefix} is not a destination that routers forward to")
    return prefix


def check_metric(entry: Entry, prefix: Prefix, infinity: int) -> None:
    highest = max(infinity, _STANDARD_INFINITY)  # the standard's way to withdraw is always understood
    if not 1 <= entry.metric <= highest:
        raise RefusedError("route_metric", f"{prefix} has metric {entry.metric}, outside 1 to {highest}")


def is_host_on(link: Link, address: Address) -> bool:
    """Whether a router on the link can have this address."""
    if (own := link.facing(address)) is None:
        return False
    host = address & ~mask_of(own.length)
    return own.length > 30 or 0 < host < (1 << 32 - own.length) - 1
