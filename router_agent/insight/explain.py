"""Why a route is what it is."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

from router_agent.engine import Route
from router_agent.insight.view import View, Way
from router_agent.ipv4 import Address, dotted

_SOURCES = {
    "connected": "It is this router's own, so no other router is needed.",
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
    way: Way


class Explanation(NamedTuple):
    route: Route
    choices: list[Choice]  # the cheapest first
    reasons: list[str]


def explain(view: View, address: Address) -> Explanation | None:
    """None if no route matches."""
    table = view.router.table
    if not (matches := list(table.matches(address))):
        return None
    route, *wider = matches
    next_hops, backup = table.forwarding(route)
    on_link = all(hop.gateway is None for hop in next_hops)
    known = {} if on_link else {way.next_hop: way for way in view.ways(route)}
    choices = [Choice(Role.BEST, False, known.pop(hop, Way(hop, ()))) for hop in next_hops]
    for rank, way in enumerate(sorted(known.values(), key=lambda way: (way.cost, way.next_hop != backup))):
        choices.append(Choice(Role.OTHER if rank else Role.RUNNER_UP, way.next_hop == backup, way))
    if backup and backup not in known:
        choices.append(Choice(Role.OTHER, True, Way(backup, ())))

    beaten = ", ".join(str(other.prefix) for other in wider)
    reasons = [
        f"{route.prefix} is the longest prefix that holds {dotted(address)}: it beats {beaten}."
        if wider
        else f"{route.prefix} is the only prefix that holds {dotted(address)}.",
        _SOURCES.get(route.source, ""),
    ]
    if not on_link:
        reasons += [_margin(choices), _protection(choices), view.limits]
    return Explanation(route, choices, list(filter(None, reasons)))


def _margin(choices: list[Choice]) -> str:
    best = [choice.way for choice in choices if choice.role is Role.BEST]
    sharing = f"{len(best)} paths cost the same and share the traffic. " if len(best) > 1 else ""
    runner_up = next((choice.way for choice in choices if choice.role is Role.RUNNER_UP), None)
    if runner_up is None or not best[0].steps:
        return f"{sharing}No other path is known."
    margin = runner_up.cost - best[0].cost
    return f"{sharing}The runner-up costs {f'{margin} more' if margin > 0 else 'no more, but is not in use'}."


def _protection(choices: list[Choice]) -> str:
    if any(choice.is_backup for choice in choices):
        return "The backup is in the kernel already: that neighbour would not send the packets back."
    if len({choice.way.next_hop.interface for choice in choices if choice.role is Role.BEST}) > 1:
        return "They leave by different interfaces, so each is the other's backup."
    return "There is no backup in the kernel: after a failure, traffic waits for a new route."
