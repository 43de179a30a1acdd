"""Static routes, and the gateways of a link's clients."""

from __future__ import annotations

from collections import defaultdict
from ipaddress import IPv6Address

from router_lab.importers.draft import Draft, End, Link, Node, Route
from router_lab.importers.notes import Notes
from router_lab.importers.repair.addresses import hosts_of
from router_lab.topology.families import Network
from router_lab.topology.static_routes import MOST_ROUTES

_DISTANCES, _BGP_DISTANCES = {"ospf": 110, "isis": 115, "rip": 120}, (20, 200)


def settle_routes(draft: Draft) -> None:
    for link in draft.links:
        if link.gateway == "vrrp":
            _settle_vrrp(link, draft.notes)
    numbers = {link: number for number, link in enumerate(draft.links, 1)}
    for node, ends in draft.ends_by_node().items():
        node.routes = [_with_planned_next_hop(route, ends, numbers) for route in node.routes]
        _before_all_or_behind(node, draft.notes)
        _settle_routes_of(node, ends, draft.notes)
    for link in draft.links:
        # A client that the source leaves with no address is free to get the lab's gateway too.
        without = [end.node for end in link.ends if end.node.is_client and end.address]
        without = [node for node in without if not node.has_default_route]
        if without and link.gateway:
            draft.notes.changed("every client of a VRRP gateway has a default route to it", f"link {link}")
        elif without and link.router_ends:
            link.gateway = "none"


def _with_planned_next_hop(route: Route, ends: list[tuple[Link, End]], numbers: dict[Link, int]) -> Route:
    """A link-local one becomes that neighbour's global address, or else the lab's fe80::LINK:END."""
    for link in (link for link, own in ends if own is route.end):
        for number, end in enumerate(link.ends, 1):
            if end is not route.end and route.via in end.link_locals:
                if link.is_unnumbered:
                    return route._replace(via=IPv6Address(f"fe80::{numbers[link]:x}:{number:x}"))
                if end.address:
                    return route._replace(via=end.address.ip, end=None)
    return route._replace(end=None)


def _learned_distances(node: Node) -> list[int]:
    """Those of the routes that a router may learn."""
    of_bgp = _BGP_DISTANCES if node.bgp and node.has_lab_settings else ()
    return [*(_DISTANCES[protocol] for protocol in node.protocols), *of_bgp]


def floating_prefixes(node: Node) -> set[Network]:
    """Those of its static routes that give way to a learned one, apart from the default route."""
    lowest = min(_learned_distances(node), default=_DISTANCES["ospf"])
    return {route.to for route in node.routes if route.to.prefixlen and route.distance > lowest}


def _before_all_or_behind(node: Node, notes: Notes) -> None:
    """A lab's static route beats all learned routes or none."""
    learned = _learned_distances(node)
    for index, route in enumerate(node.routes if learned else ()):
        if min(learned) < route.distance <= max(learned):
            notes.changed(f"the route to {route.to} gives way to those of every protocol", node.name)
            node.routes[index] = route._replace(distance=max(learned) + 1)


def _settle_vrrp(link: Link, notes: Notes) -> None:
    """Between equal priorities the higher address wins (RFC 5798 §6.4.3), and a lab wants no two equal."""
    members = [end for end in link.ends if end.vrrp_priority]
    taken = {end.address.ip for end in link.ends if end.address}
    address = link.virtual_address
    hosts = hosts_of(link.subnet) if link.subnet and link.subnet.num_addresses > 2 else range(0)
    has_room = address and int(address) in hosts and address not in taken and hosts[len(link.ends) :]
    if not (members and has_room):
        notes.left_out("a VRRP gateway that has no router or no free address", f"link {link}")
        link.gateway = link.virtual_address = None
        return
    members.sort(key=lambda end: (end.vrrp_priority, int(end.address or 0)), reverse=True)
    highest = 255
    for end in members:
        end.vrrp_priority = highest = max(0, min(end.vrrp_priority or 0, highest - 1))


def _settle_routes_of(node: Node, ends: list[tuple[Link, End]], notes: Notes) -> None:
    kept: dict[Network, list[Route]] = defaultdict(list)
    neighbours = (end for link, _ in ends for end in link.ends) if node.routes else ()
    of_clients = {end.address.ip for end in neighbours if end.address and end.node.is_client}
    for route in dict.fromkeys(node.routes):
        equals = {other.via for other in kept[route.to] if other.distance == route.distance}
        if any(route.to == link.subnet for link, _ in ends):
            notes.left_out(f"the route to {route.to}, which is connected", node.name, harmless=True)
        elif route.via and not any(_leads_to_a_neighbour(route, link, end) for link, end in ends):
            notes.left_out(f"the route to {route.to}, whose next hop is no neighbour", node.name)
        elif len(kept[route.to]) == MOST_ROUTES or (equals and None in {route.via, *equals}):
            notes.left_out(f"a further route to {route.to}", node.name)
        else:
            kept[route.to].append(route)
            if route.via in of_clients:
                notes.changed(f"{route.via} is a client, which forwards nothing", node.name)
    for prefix, rivals in kept.items():
        if not node.has_lab_settings and len({route.distance for route in rivals}) == 1:
            # The distance would choose nothing.
            kept[prefix] = [route._replace(distance=1) for route in rivals]
    node.routes = [route for rivals in kept.values() for route in rivals]


def _leads_to_a_neighbour(route: Route, link: Link, end: End) -> bool:
    if route.end:
        return route.end is end
    own = [end.address.ip] if end.address else []
    own += [link.virtual_address] if link.virtual_address and end.vrrp_priority else []
    return bool(
        end.address and link.subnet and route.via and route.via in link.subnet and route.via not in own
    )
