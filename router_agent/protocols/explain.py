"""Why a route is what it is."""

from enum import StrEnum
from typing import NamedTuple

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import CONNECTED, DISCARD, Route
from router_agent.core.router import Router
from router_agent.protocols.registry import views_of
from router_agent.protocols.view import Path, abridged

_SOURCES = {
    "connected": "It is this router's own, so no other router is needed.",
    "discard": "This router advertises the prefix and has no other route to it, so it drops the packets.",
    "intra-area": "It lies in one of this router's areas. Such a path beats any through another area.",
    "inter-area": "It lies in another area. The last step is a border router's summary of the rest.",
    "external-1": "It lies outside OSPF. The last step is the external metric, which adds to the cost.",
    "external-2": "It lies outside OSPF. Only the external metric counts; the path's cost breaks a tie.",
}


class Role(StrEnum):
    BEST = "best"
    RUNNER_UP = "runner-up"
    OTHER = "other"


class Choice(NamedTuple):
    role: Role
    is_backup: bool
    path: Path


class Explanation(NamedTuple):
    route: Route
    address: Address | None  # one that follows the route; None: longer prefixes take them all
    choices: list[Choice]  # the cheapest first
    reasons: list[str]


def explain(router: Router, address: Address) -> Explanation | None:
    """The route that an address follows. None if no route matches."""
    route = router.rib.lookup(address)
    return route and _explain(router, route, address, _longest_match(router, address))


def explain_prefix(router: Router, prefix: Prefix) -> Explanation:
    """The table's route to exactly this prefix, even where a longer one begins at the same address."""
    routes = router.rib.routes
    inside = sorted(each for each in routes if each != prefix and prefix.contains(each))
    address = _first_outside(prefix, inside)
    reasons = [] if address is None else [_longest_match(router, address)]
    if inside:
        share = "all" if address is None else "some"
        reasons.append(f"Longer prefixes take {share} of its addresses: {abridged(list(map(str, inside)))}.")
    return _explain(router, routes[prefix], address, *reasons)


def _first_outside(prefix: Prefix, inside: list[Prefix]) -> Address | None:
    """The prefix's lowest address that none of the sorted prefixes inside it holds."""
    address = prefix.network
    for each in inside:
        if each.covers(address):
            address = each.network + 2 ** (each.family.bits - each.length)
    return address if prefix.covers(address) else None


def _longest_match(router: Router, address: Address) -> str:
    longest, *wider = (str(route.prefix) for route in router.rib.matches(address))
    if wider:
        return f"{longest} is the longest prefix that holds {address}: it beats {', '.join(wider)}."
    return f"{longest} is the only prefix that holds {address}."


def _explain(router: Router, route: Route, address: Address | None, *matching: str) -> Explanation:
    view = views_of(router)[router.rib.source_of(route).protocol]
    next_hops, backup = router.rib.paths(route)
    on_link = all(hop.is_on_link for hop in next_hops)
    known = {} if on_link else {path.next_hop: path for path in view.paths(route)}
    choices = [Choice(Role.BEST, False, known.pop(hop, Path(hop, ()))) for hop in next_hops]
    others = sorted(known.values(), key=lambda path: (path.cost, path.next_hop != backup))
    for rank, path in enumerate(others):
        choices.append(Choice(Role.OTHER if rank else Role.RUNNER_UP, path.next_hop == backup, path))
    if backup and backup not in known:
        choices.append(Choice(Role.OTHER, True, Path(backup, ())))

    reasons = [*matching, _ranking(router, route), _SOURCES.get(route.source, "")]
    if not on_link:
        reasons += [view.preference(route) or _margin(choices), _protection(choices), view.limits]
    return Explanation(route, address, choices, list(filter(None, reasons)))


def _ranking(router: Router, route: Route) -> str:
    """Why other protocols' routes to the same prefix are not used."""
    best = router.rib.source_of(route)
    reasons = []
    for source, rival in router.rib.candidates(route.prefix):
        if source is best or route.source == CONNECTED:
            continue
        if rival.source == DISCARD:
            why = "it only discards packets"
        elif best.has_carried(rival):
            why = f"it is a copy that another router redistributed out of {best.protocol}"
        elif (distance := source.distance_of(rival)) > (lowest := best.distance_of(route)):
            why = f"its distance is {distance}, and that of {best.protocol} is {lowest}"
        else:
            why = "it is a redistributed copy, or its next hop is unreachable"
        reasons.append(f"The route from {source.protocol} is not used: {why}.")
    return " ".join(reasons)


def _margin(choices: list[Choice]) -> str:
    best = [choice.path for choice in choices if choice.role is Role.BEST]
    sharing = f"{len(best)} paths cost the same and share the traffic. " if len(best) > 1 else ""
    runner_up = next((choice.path for choice in choices if choice.role is Role.RUNNER_UP), None)
    if runner_up is None or not best[0].steps:
        return f"{sharing}No other path is known."
    margin = runner_up.cost - best[0].cost
    return f"{sharing}The runner-up costs {f'{margin} more' if margin > 0 else 'no more, but is not in use'}."


def _protection(choices: list[Choice]) -> str:
    if tunnelled := next((choice for choice in choices if choice.path.next_hop.encapsulation), None):
        if not tunnelled.is_backup:
            return "Its link has failed, and a tunnel repairs it until the other routers have new routes."
        return "The backup is in the kernel already: a tunnel to where the packets would not come back."
    if any(choice.is_backup for choice in choices):
        return "The backup is in the kernel already: that neighbour would not send the packets back."
    if len({choice.path.next_hop.interface for choice in choices if choice.role is Role.BEST}) > 1:
        return "They leave by different interfaces, so each is the other's backup."
    return "There is no backup in the kernel: after a failure, traffic waits for a new route."
