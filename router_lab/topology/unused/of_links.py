"""The keys of gateways, and those that shape BGP's sessions."""

from __future__ import annotations

from collections import defaultdict

from router_lab.topology.bgp_settings import END_KEYS
from router_lab.topology.plan import Plan, Role
from router_lab.topology.schema import TopologySpec
from router_lab.topology.sections import Gateway
from router_lab.topology.unused.reasons import Uses, why_not_routing


def gateway_keys(spec: TopologySpec, plan: Plan) -> Uses:
    for index, (stated, link) in enumerate(zip(spec.links, plan.links.values(), strict=True)):
        without_vrrp = None if link.vrrp else 'it needs "gateway: vrrp"'
        for key in stated.model_fields_set & {"virtual_address", "virtual_address6", "vrrp_interval_ms"}:
            yield ("links", index, key), without_vrrp
        for end in link.ends:
            node = plan.nodes[end.node]
            is_client = node.role is Role.CLIENT
            if stated.nodes[end.node].vrrp_priority:
                why = without_vrrp or ("a client does not run VRRP" if is_client else None)
                yield ("links", index, "nodes", end.node, "vrrp_priority"), why
            if stated.gateway is Gateway.FIRST and "gateway" in stated.model_fields_set:
                is_used = is_client and any(route.interface == end.name for route in node.routes)
                why = None if is_used else "no client takes its gateway from here"
                yield ("links", index, "gateway"), why


def bgp_keys(spec: TopologySpec, plan: Plan) -> Uses:
    on_links = defaultdict(list)
    for session in plan.bgp_sessions:
        on_links[session.link].append(session)
    for node in plan.routers:
        stated = spec.nodes[node.name]
        if stated.announce:
            yield ("nodes", node.name, "announce"), why_not_routing(node)
        if stated.route_reflector and all(
            each.role_of(each.remote) != "client" for each in node.bgp_sessions
        ):
            yield ("nodes", node.name, "route_reflector"), "no other router of its AS is its client"
    for index, (link, name) in enumerate(zip(spec.links, plan.links, strict=True)):
        if link.ibgp and not any(each.is_internal for each in on_links[name]):
            yield ("links", index, "ibgp"), "no two of the link's routers are in one AS"
        if link.relationship and all(each.is_internal for each in on_links[name]):
            yield ("links", index, "relationship"), "the link has no eBGP session"
        speakers = {end.node for each in on_links[name] for end in (each.local, each.remote)}
        for node in map(plan.nodes.__getitem__, link.nodes):
            why = (
                why_not_routing(node) if node.name in speakers else "the node has no BGP session on this link"
            )
            for key in link.nodes[node.name].model_fields_set.intersection(END_KEYS) if why else ():
                yield ("links", index, "nodes", node.name, key), why
