"""Which prefixes from outside the protocol a router offers."""

from __future__ import annotations

from collections.abc import Iterable

from router_agent.core.addresses import DEFAULT_ROUTE, Prefix
from router_agent.core.engine import Link
from router_agent.core.settings import Config, Redistribute

# No router forwards to these (RFC 1812 §5.3.7, RFC 3927 §7).
_UNROUTABLE = tuple(map(Prefix.parse, ("0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3")))
_FIRST_OCTETS = frozenset({0, 127, 169, *range(224, 256)})  # a quick test that most prefixes fail


def connected_prefixes(links: Iterable[Link]) -> frozenset[Prefix]:
    return frozenset(prefix for link in links if link.up for own in link.addresses for prefix in own.prefixes)


def offered_prefixes(config: Config, links: Iterable[Link], static: Iterable[Prefix]) -> frozenset[Prefix]:
    """Only `default_originate` offers the default route: a host's own is rarely meant for the network."""
    offered: set[Prefix] = set()
    if Redistribute.CONNECTED in config.redistribute:
        inside = {interface.name for interface in config.interfaces}
        offered.update(connected_prefixes(link for link in links if link.name not in inside))
    if Redistribute.STATIC in config.redistribute:
        offered.update(static)
    offered = set(filter(is_routable, offered))
    if config.default_originate:
        offered.add(DEFAULT_ROUTE)
    return frozenset(offered)


def is_routable(prefix: Prefix) -> bool:
    """Whether a protocol may carry it as an ordinary destination, which the default route is not."""
    if prefix.network >> 24 not in _FIRST_OCTETS:
        return True
    return prefix != DEFAULT_ROUTE and not any(
        block.covers(prefix.network) and prefix.length >= block.length for block in _UNROUTABLE
    )
