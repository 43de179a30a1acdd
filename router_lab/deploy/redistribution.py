"""What FRR and BIRD must be told to pass routes between protocols as the agent does (docs/rib.md).

Neither can test one bit of a tag, so they get every tag that a route of this lab can have.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any

from router_agent.config.effects import LOOPBACK
from router_agent.core.redistribution import TAG_BASE
from router_agent.core.settings import Config, Redistribute, SessionProtocol
from router_agent.protocols.registry import PROTOCOLS
from router_lab.topology import Node, Plan, Protocol
from router_lab.topology.families import Network, default_route, host_route


def protocols_of(node: Node) -> list[str]:
    """Those that carry the node's family."""
    return [each.value for each in node.protocols] + [SessionProtocol.BGP.value] * bool(node.bgp)


def subnets_of(node: Node) -> dict[str, Network]:
    """By interface. An unnumbered one has none."""
    subnets = {own.name: own.subnet for own in node.interfaces if own.subnet}
    return subnets | {LOOPBACK: host_route(node.address)}


def subnets_in(node: Node, protocol: str) -> list[str]:
    """Those of the interfaces that run an IGP."""
    return [str(subnet) for name, subnet in subnets_of(node).items() if node.protocol_on(name) == protocol]


def sources_for(plan: Plan, node: Node, target: str) -> list[dict[str, Any]]:
    """The router's other protocols whose routes it offers in `target`, and what becomes of their tags."""
    assert node.routing is not None
    found = []
    for source in _redistributed(node.routing):
        if source != target and source in protocols_of(node):
            # BGP carries no tag.
            earlier = () if source == SessionProtocol.BGP else _histories(plan, without=source)
            histories = {_tag(left): left for left in earlier}
            found.append(
                {
                    "protocol": source,
                    "subnets": subnets_in(node, source),
                    "tag": _tag([source]),
                    "returning": [tag for tag, left in histories.items() if target in left],
                    "retagged": [
                        [tag, _tag([*left, source])] for tag, left in histories.items() if target not in left
                    ],
                }
            )
    return found


def copies_in(plan: Plan, node: Node, protocol: str) -> dict[str, list[int]]:
    """For each other protocol of the router, the tags of the routes in `protocol` that came out of it."""
    histories = list(_histories(plan, without=protocol))
    return {
        other: tags
        for other in protocols_of(node)
        if (tags := [_tag(left) for left in histories if other in left])
    }


def born_in_rip(plan: Plan) -> list[str]:
    """The prefixes that enter the lab's routing through RIP alone. In OSPF they can only be copies."""
    born: dict[Protocol, set[Network]] = {Protocol.RIP: set(), Protocol.OSPF: set()}
    for node in plan.routers:
        offered = node.routing.redistribute if node.routing else ()
        for protocol in born.keys() & node.protocols:
            born[protocol] |= {
                subnet
                for name, subnet in subnets_of(node).items()
                if node.protocol_on(name) is protocol or Redistribute.CONNECTED in offered
            }
            if Redistribute.STATIC in offered:
                born[protocol] |= {route.to for route in node.routes} - {default_route(plan.family)}
    return list(map(str, sorted(born[Protocol.RIP] - born[Protocol.OSPF])))


def _redistributed(config: Config) -> list[str]:
    return [each.value for each in config.protocols if each in config.redistribute]


def _histories(plan: Plan, without: str) -> Iterator[tuple[str, ...]]:
    """Each set of protocols that a route may have left."""
    left = {source for node in plan.routers if node.routing for source in _redistributed(node.routing)}
    is_known = not any(node.own_config for node in plan.routers)
    others = [name for name in PROTOCOLS if name != without and (name in left or not is_known)]
    for count in range(1, len(others) + 1):
        yield from combinations(others, count)


def _tag(left: Iterable[str]) -> int:
    return TAG_BASE + sum(1 << PROTOCOLS[name].tag_bit for name in left)
