"""The commands that change a running daemon's costs and BGP. A change lasts until the daemon restarts."""

from __future__ import annotations

import json
import shlex
from collections.abc import Collection, Iterator, Mapping
from ipaddress import ip_address
from typing import Any

from router_agent.core.bgp_settings import BgpNeighbor
from router_agent.core.locations import DEFAULT_SOCKET
from router_lab.failover.faults.on_node import agent, frr
from router_lab.remote.program import source_of
from router_lab.scenarios.states import BgpEdits, Kind
from router_lab.topology import Daemon, Node, Protocol
from router_lab.topology.families import Address, Family

SAY_TIME = "date +%s.%N"
_FRR_COSTS = (  # each daemon, with its command, its protocol and the families that it serves
    ("ospfd", "ip ospf cost", Protocol.OSPF, {Family.IPV4}),
    ("ospf6d", "ipv6 ospf6 cost", Protocol.OSPF, {Family.IPV6}),
    ("isisd", "isis metric", Protocol.ISIS, set(Family)),
)


def commands(node: Node, changed: Collection[Kind], costs: Mapping[str, int], edits: BgpEdits) -> list[str]:
    """They leave the daemon with these differences from its file, and no others.

    The agent and BIRD read a whole configuration, so they are given both kinds, whichever has changed.
    """
    of_costs = {"costs": {own.name: costs.get(own.name) for own in node.interfaces}}
    of_bgp = {
        "announce": sorted(map(str, edits.announced)),
        "withdraw": sorted(map(str, edits.withdrawn)),
        "leak": edits.leaks,
    }
    if node.daemon is Daemon.BIRD and not node.own_config:  # its RIP counts hops
        of_costs["costs"] = {n: cost for n, cost in costs.items() if node.protocol_on(n) is Protocol.OSPF}
    if node.daemon is not Daemon.FRR:
        return [_program(node, of_costs | of_bgp)]
    found: list[str] = []
    if Kind.COSTS in changed:
        found += [_program(node, of_costs)] if node.own_config else _planned_frr_costs(node, costs)
    if Kind.BGP in changed:
        found.append(_program(node, of_bgp | {"discards": not node.config}))
    return found


def reset_command(node: Node, addresses: Collection[Address], *, only_down: bool = False) -> str:
    return _program(node, {"reset": sorted(map(str, addresses)), "only_down": only_down})


def limited_neighbors(node: Node) -> list[Address]:
    """Those for which the topology sets `max_prefixes`."""
    return [
        ip_address(str(each.address))
        for each in (node.bgp.neighbors if node.bgp and node.daemon is not Daemon.CUSTOM else ())
        if each.enabled and each.max_prefixes < BgpNeighbor(each.address).max_prefixes
    ]


def why_not_edit(node: Node, edits: BgpEdits) -> str | None:
    """Why a router whose BGP the user wrote cannot have these edits, if it cannot."""
    if node.bgp or not node.own_config:
        return None
    text, whose = node.own_config.text, f'the configuration of "{node.name}"'
    if node.daemon is Daemon.BIRD:
        return f"{whose} is your own, and in BIRD its filters decide what is sent. Only `reset` works there."
    if node.daemon is Daemon.FRR:
        has_bgp = bool(frr.BGP.search(text))
        announced = [str(each) for each in edits.withdrawn if "network" in frr.lines_of(text, str(each))]
        repeated = [each for each in edits.announced if "network" in frr.lines_of(text, str(each))]
        no_leak = f"{whose} is your own, so the lab cannot tell which of its filters hold routes back."
    else:
        bgp = agent.settings_in(text).get("bgp", {})
        has_bgp, announced = bool(bgp), [*agent.prefixes(bgp, "announce"), *agent.prefixes(bgp, "networks")]
        repeated = [each for each in edits.announced if str(each) in announced]
        kinds = {str(each.get("relationship")).lower() for each in agent.listed(bgp, "neighbors")}
        no_leak = "" if kinds & {"peer", "provider"} else f"{whose} names no peer or provider to leak to."
    if not has_bgp:
        return f"{whose} has no BGP."
    if unknown := [each for each in edits.withdrawn if str(each) not in announced]:
        return f"{whose} does not list {unknown[0]} as a prefix to announce."
    if repeated:
        return f"{whose} announces {repeated[0]} already."
    return no_leak if edits.leaks and no_leak else None


def _planned_frr_costs(node: Node, costs: Mapping[str, int]) -> Iterator[str]:
    for program, command, protocol, families in _FRR_COSTS:
        lines = [
            line
            for own in node.interfaces
            if node.protocol_on(own.name) is protocol
            for line in (f"interface {own.name}", f"{command} {costs.get(own.name, node.cost_of(own.name))}")
        ]
        if lines and node.routing and not families.isdisjoint(node.routing.families):
            words = (word for line in ["configure terminal", *lines] for word in ("-c", line))
            yield f"{SAY_TIME}; {shlex.join(['vtysh', '-d', program, *words])}"


def _program(node: Node, job: Mapping[str, Any]) -> str:
    source = source_of(f"{__package__}.on_node", node.daemon.value)
    return shlex.join(["python3", "-I", "-S", "-c", source, json.dumps({**job, "socket": DEFAULT_SOCKET})])
