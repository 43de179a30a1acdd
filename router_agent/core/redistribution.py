"""Which prefixes from outside a protocol a router offers in it.

A route that passes from one protocol to another carries a tag with one bit for each protocol that it has
left. No router redistributes it into one of those again, so mutual redistribution cannot feed a route back,
even at another border router.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from router_agent.core.addresses import DEFAULT_ROUTE, Prefix
from router_agent.core.engine import DISCARD, Link, Route
from router_agent.core.settings import HIGHEST_USER_TAG, Config, Redistribute, RedistributeRule

# No router forwards to these (RFC 1812 §5.3.7, RFC 3927 §7).
_UNROUTABLE = tuple(map(Prefix.parse, ("0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3")))
_FIRST_OCTETS = frozenset({0, 127, 169, *range(224, 256)})  # a quick test that most prefixes fail

TAG_BASE, _TAG_BITS = HIGHEST_USER_TAG + 1, 0xFF  # our tags are 49152 to 49407: they fit RIP's 16 bits
LEFT_EVERY_PROTOCOL = TAG_BASE | _TAG_BITS  # the tag of a route that is never redistributed again


@dataclass(frozen=True, slots=True, eq=False)
class Source:
    """A protocol as a source of routes."""

    protocol: str
    distance: int
    tag_bit: int
    other_distances: Mapping[str, int] = field(default_factory=dict)  # by a route's `source`

    def distance_of(self, route: Route) -> int:
        return self.other_distances.get(route.source, self.distance)

    def has_carried(self, route: Route) -> bool:
        """Whether the route was redistributed out of this protocol, here or at another router."""
        return bool(protocols_left(route.tag) >> self.tag_bit & 1)

    def redistributed(self, routes: Iterable[Route], into: "Source") -> dict[Prefix, int]:
        """Of this protocol's routes, the prefixes that another may offer, with their new tags."""
        return {
            route.prefix: TAG_BASE | protocols_left(route.tag) | 1 << self.tag_bit
            for route in routes
            if route.source != DISCARD and not into.has_carried(route) and is_routable(route.prefix)
        }


def protocols_left(tag: int) -> int:
    """Someone else's tag says nothing of where a route has been."""
    return tag & _TAG_BITS if tag & ~_TAG_BITS == TAG_BASE else 0


def joint_tag(tags: Iterable[int]) -> int:
    """Of equal paths that share a route's traffic: it has left each protocol that any of them has left."""
    highest = left = 0
    for tag in tags:
        highest, left = max(highest, tag), left | protocols_left(tag)
    return TAG_BASE | left if left else highest


def gives_way(tag: int) -> bool:
    """Whether a route that we offer with this tag may lose to a learned one, which its engine must report."""
    return tag >= TAG_BASE


def connected_prefixes(links: Iterable[Link]) -> frozenset[Prefix]:
    return frozenset(prefix for link in links if link.up for own in link.addresses for prefix in own.prefixes)


def own_offers(
    config: Config, links: Iterable[Link], static: Iterable[Prefix]
) -> Iterator[tuple[RedistributeRule, list[Prefix]]]:
    """The prefixes that no protocol brought, by the rule that offers them.

    Only `default_originate` offers the default route: a host's own is rarely meant for the network.
    """
    inside = {interface.name for interface in config.interfaces}
    connected = connected_prefixes(link for link in links if link.name not in inside)
    for source, prefixes in ((Redistribute.STATIC, static), (Redistribute.CONNECTED, connected)):
        if rule := config.redistributed.get(source):
            yield rule, [prefix for prefix in prefixes if is_routable(prefix) and rule.holds(prefix)]
    if config.default_originate:
        yield RedistributeRule(Redistribute.STATIC), [DEFAULT_ROUTE]


def offered_prefixes(config: Config, links: Iterable[Link], static: Iterable[Prefix]) -> frozenset[Prefix]:
    return frozenset(prefix for _, prefixes in own_offers(config, links, static) for prefix in prefixes)


def offered_floating(
    config: Config, floating: Iterable[Prefix], best: Mapping[Prefix, Route]
) -> dict[Prefix, int]:
    """The floating static routes that are in use, with a tag that gives way."""
    rule = config.redistributed.get(Redistribute.STATIC)
    chosen = (prefix for prefix in floating if rule and rule.holds(prefix) and is_routable(prefix))
    return {prefix: TAG_BASE for prefix in chosen if not (prefix in best and best[prefix].next_hops)}


def is_routable(prefix: Prefix) -> bool:
    """Whether a protocol may carry it as an ordinary destination, which the default route is not."""
    if prefix.network >> 24 not in _FIRST_OCTETS:
        return True
    return prefix != DEFAULT_ROUTE and not any(block.contains(prefix) for block in _UNROUTABLE)


def is_destination(prefix: Prefix) -> bool:
    """Whether a route to it may be learned."""
    return prefix.network >> 24 not in _FIRST_OCTETS or prefix == DEFAULT_ROUTE or is_routable(prefix)
