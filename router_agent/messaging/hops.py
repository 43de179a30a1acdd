"""Which neighbour is next on the way to an address."""

from collections.abc import Iterator, Sequence

from router_agent.core.addresses import Address
from router_agent.core.engine import Link, Peer
from router_agent.core.router import Router

_MOST_ADDRESSES = 16
_NO_ROUTE = 129  # more host bits than any route has


def local_address(router: Router, peer: Peer) -> Address | None:
    """Our address towards a neighbour, or towards a host in a subnet where we speak to routers."""
    link = router.links.for_engine(peer.interface, peer.address.family)
    if not _speaks(router, link):
        return None
    own = link.facing(peer.address)
    return own.address if own else router.address_towards(peer)


def own_addresses(router: Router) -> tuple[Address, ...]:
    """Those that a route may lead to, the loopback's first: they are this router's alone."""
    links = [link for link in _links(router) if (link.loopback and link.up) or _speaks(router, link)]
    links.sort(key=lambda link: not link.loopback)
    addresses = [own.address for link in links for own in link.addresses if own.prefixes]
    addresses.sort(key=lambda address: address != Address(router.config.router_id))
    return tuple(addresses[:_MOST_ADDRESSES])


def best_address(router: Router, addresses: Sequence[Address]) -> Address:
    """Of another router's addresses, the one with the most exact route, and then the cheapest."""

    def rank(address: Address) -> tuple[int, int]:
        route = router.rib.lookup(address)
        return (_NO_ROUTE, 0) if route is None else (address.family.bits - route.prefix.length, route.metric)

    return min(addresses, key=rank)


def next_peer(router: Router, address: Address) -> Peer | None:
    """As the kernel would choose: the longest prefix wins, and a subnet of ours wins a tie."""
    route = router.rib.lookup(address)
    for link in _links(router):
        own = link.facing(address) if _speaks(router, link) else None
        if own and (route is None or own.length >= route.prefix.length):
            return Peer(link.name, address)
    if route is None:
        return None
    next_hops, backup = router.rib.paths(route)
    peers = (Peer(hop.interface, hop.gateway or address) for hop in (*next_hops, backup) if hop)
    return next((peer for peer in peers if local_address(router, peer)), None)


def _links(router: Router) -> Iterator[Link]:
    links = router.links
    return (
        links.for_engine(name, family) for family in sorted(router.config.families) for name in links.settings
    )


def _speaks(router: Router, link: Link) -> bool:
    return link.up and not link.loopback and not router.links.settings[link.name].passive
