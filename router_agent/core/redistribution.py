"""Which prefixes from outside a protocol a router offers in it.

A route that passes from one protocol to another carries a tag with one bit for each protocol that it has
left. No router redistributes it into one of those again, so mutual redistribution cannot feed a route back,
even at another border router.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from router_agent.core.addresses import Family, Prefix
from router_agent.core.engine import DISCARD, IBGP, Link, Route
from router_agent.core.settings import HIGHEST_USER_TAG, Config, Redistribute, RedistributeRule

# No router forwards to these (RFC 1812 §5.3.7, RFC 3927 §7, RFC 4291 §2.4).
_UNROUTABLE = tuple(map(Prefix.parse, ("0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3")))
_UNROUTABLE_IPV6 = tuple(map(Prefix.parse, ("::/127", "::ffff:0:0/96", "fe80::/10", "ff00::/8")))
_ORDINARY_OCTETS = frozenset(range(1, 224)) - {127, 169}  # a quick test that most IPv4 prefixes pass

TAG_BASE, _TAG_BITS = HIGHEST_USER_TAG + 1, 0xFF  # our tags are 49152 to 49407: they fit RIP's 16 bits
LEFT_EVERY_PROTOCOL = TAG_BASE | _TAG_BITS  # the tag of a route that is never redistributed again
DEFAULT_RULE = RedistributeRule(Redistribute.STATIC)  # of `default_originate`: it sets no metric and no tag


@dataclass(frozen=True, slots=True, eq=False)
class Source:
    """A protocol as a source of routes."""

    protocol: str
    distance: int
    tag_bit: int
    other_distances: Mapping[str, int] = field(default_factory=dict)  # by a route's `source`
    families: tuple[Family, ...] = (Family.IPV4,)

    @property
    def setting(self) -> str:
        """What `redistribute` calls it, in either family."""
        return self.protocol.removesuffix("6")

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

    def default_for(self, route: Route, into: "Source") -> dict[Prefix, int]:
        """The same for a default route, if it is the router's own: one from within its AS is not."""
        if into is self or into.has_carried(route) or route.source == IBGP or not route.next_hops:
            return {}
        return {route.prefix: TAG_BASE | protocols_left(route.tag) | 1 << self.tag_bit}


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
    config: Config, links: Iterable[Link], static: Collection[Prefix]
) -> Iterator[tuple[RedistributeRule, list[Prefix]]]:
    """The prefixes that no protocol brought, by the rule that offers them.

    Only `default_originate` offers the default route: a host's own is rarely meant for the network.
    """
    inside = {interface.name for interface in config.interfaces}
    connected = connected_prefixes(link for link in links if link.name not in inside)
    for source, prefixes in ((Redistribute.STATIC, static), (Redistribute.CONNECTED, connected)):
        if rule := config.redistributed.get(source):
            yield rule, [prefix for prefix in _of_families(config, prefixes) if rule.holds(prefix)]
    if config.default_originate:
        defaults = (family.default_route for family in config.families)
        yield DEFAULT_RULE, [each for each in defaults if config.default_originate_always or each in static]


def _of_families(config: Config, prefixes: Iterable[Prefix]) -> Iterator[Prefix]:
    return (prefix for prefix in prefixes if is_routable(prefix) and prefix.family in config.families)


def offered_prefixes(config: Config, links: Iterable[Link], static: Collection[Prefix]) -> frozenset[Prefix]:
    return frozenset(prefix for _, prefixes in own_offers(config, links, static) for prefix in prefixes)


def offered_floating(
    config: Config, floating: Iterable[Prefix], best: Mapping[Prefix, Route]
) -> dict[Prefix, int]:
    """The floating static routes that are in use, with a tag that gives way."""
    rule = config.redistributed.get(Redistribute.STATIC)
    chosen = (prefix for prefix in _of_families(config, floating) if rule and rule.holds(prefix))
    return {prefix: TAG_BASE for prefix in chosen if not (prefix in best and best[prefix].next_hops)}


def is_routable(prefix: Prefix) -> bool:
    """Whether a protocol may carry it as an ordinary destination, which the default route is not."""
    if prefix.network >> 24 in _ORDINARY_OCTETS:
        return True
    blocks = _UNROUTABLE_IPV6 if prefix.network >> 32 else _UNROUTABLE
    return prefix.length > 0 and not any(block.contains(prefix) for block in blocks)


def is_destination(prefix: Prefix) -> bool:
    """Whether a route to it may be learned."""
    return prefix.length == 0 or is_routable(prefix)
