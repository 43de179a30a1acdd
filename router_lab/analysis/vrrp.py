"""Which routers hold a link's virtual address (RFC 5798 §6.4)."""

from __future__ import annotations

from itertools import combinations

from router_lab.analysis.failure_state import FailureState
from router_lab.topology import Interface, Plan


def masters(plan: Plan, failures: FailureState) -> set[Interface]:
    """A router is master unless it hears one of higher priority, so each part of a split link has its own."""
    no_carrier, found = failures.without_carrier(plan), set()
    for link in plan.links.values():
        on_link: list[Interface] = []
        for end in link.vrrp.members if link.vrrp else ():
            if end not in no_carrier and all((master, end) in failures.blocked for master in on_link):
                on_link.append(end)
        found.update(on_link)
    return found


def has_rival_masters(plan: Plan, failures: FailureState) -> bool:
    """Whether a node hears two masters of one link. Then ARP's timing decides."""
    no_carrier = failures.without_carrier(plan)
    return any(
        one.link == other.link and failures.blocked.isdisjoint({(one, end), (other, end)})
        for one, other in combinations(masters(plan, failures), 2)
        for end in plan.links[one.link].ends
        if end not in no_carrier and end not in (one, other)
    )
