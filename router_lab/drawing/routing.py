"""What a drawing says of the routing: BGP's relationships and reflectors, and each link's protocol."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from router_agent.core.bgp_settings import Relationship
from router_lab.topology import BgpSession, Interface, Link, Plan, Protocol

_SPELLINGS = {Protocol.OSPF: "OSPF", Protocol.RIP: "RIP", Protocol.GOSSIP: "gossip", Protocol.ISIS: "IS-IS"}


@dataclass(frozen=True, slots=True)
class LinkRouting:
    protocols: str = ""  # only in a lab with several IGPs
    relationship: str = ""
    providers: tuple[Interface, ...] = ()  # an arrow points at each


def reflectors_of(plan: Plan) -> set[str]:
    ends = (end for session in plan.bgp_sessions for end in (session.local, session.remote))
    return {end.node for end in ends if end.is_reflector}


def routing_of(plan: Plan) -> dict[str, LinkRouting]:
    """Of each link."""
    sessions: dict[str | None, list[BgpSession]] = defaultdict(list)
    for each in plan.bgp_sessions:
        sessions[each.link] += [each, each.reversed()]
    is_mixed = len(plan.protocols) > 1
    return {name: _of_link(plan, link, sessions[name], is_mixed) for name, link in plan.links.items()}


def _of_link(plan: Plan, link: Link, sessions: Sequence[BgpSession], is_mixed: bool) -> LinkRouting:
    upward = [each for each in sessions if each.relationship is Relationship.PROVIDER]
    relationship = "peers" if any(each.relationship is Relationship.PEER for each in sessions) else ""
    if customers := dict.fromkeys(each.local.node for each in upward):
        relationship = f"customer: {', '.join(customers)}"
    spoken = (plan.nodes[end.node].spoken_on(end.name) for end in link.ends)
    protocols = [_SPELLINGS[each] for each in spoken if each is not Protocol.NONE]
    protocols += ("iBGP" if each.is_internal else "eBGP" for each in sessions)
    return LinkRouting(
        ", ".join(dict.fromkeys(protocols)) if is_mixed else "",
        relationship,
        tuple(end for end in link.ends if any(each.remote.node == end.node for each in upward)),
    )
