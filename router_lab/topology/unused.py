"""Warns of the keys of a topology that have no effect.

A key may apply to many routers or link ends. It causes a warning only if it has no effect on any of them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, TypeAlias

from router_agent.config import Config, effects
from router_agent.config.schema import stated_keys
from router_agent.core.settings import RoutingProtocol
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.bgp_settings import END_KEYS, selected
from router_lab.topology.daemon_unused import unused_by
from router_lab.topology.machine_keys import LoginKeys
from router_lab.topology.plan import (
    STATIC_DISTANCE,
    Daemon,
    Node,
    Plan,
    Protocol,
    Provider,
    Role,
    by_any_name,
    recast,
)
from router_lab.topology.schema import Gateway, TopologySpec

_Uses: TypeAlias = Iterator[tuple[KeyPath, str | None]]
"""For each router or end that a key applies to: the key's place, and why it has no effect there, or None."""

_OVERRIDDEN = "a more specific key overrides it"
_NO_PROTOCOL = 'the protocol is "none"'
_MOST_REASONS = 3
# The keys of a link and of its ends that are settings of a router's interface.
_INTERFACE_KEYS = {key: key for key in ("cost", "area", "network", "passive", "priority")} | {
    "neighbor_costs": "neighbors"
}


def warn_of_unused_keys(
    file: YamlFile, spec: TopologySpec, plan: Plan, protocols: Sequence[RoutingProtocol]
) -> None:
    used: set[KeyPath] = set()
    reasons: dict[KeyPath, dict[str, None]] = {}
    routing = _RoutingKeys(file, spec, plan, protocols)
    others = _file_keys(spec, plan), _host_keys(spec), _node_keys(spec, plan), _gateway_keys(spec, plan)
    for uses in (*others, _bgp_keys(spec, plan), routing.uses()):
        for place, why in uses:
            if why is None:
                used.add(place)
            else:
                reasons.setdefault(place, {})[why] = None
    for place, found in reasons.items():
        if place not in used:
            file.warn(place, f"{_name(place)} has no effect: {', or '.join(list(found)[:_MOST_REASONS])}.")


def _name(place: KeyPath) -> str:
    """The whole path of a key under `agent` or `costs`, and only the last word of any other key."""
    inner = place[2:] if place[0] == "nodes" else place
    words = [word for word in inner if isinstance(word, str)]
    return '"{}"'.format(".".join(words) if words[0] in ("agent", "costs") else words[-1])


def _file_keys(spec: TopologySpec, plan: Plan) -> _Uses:
    providers = {node.provider for node in plan.nodes.values()}
    programs = [spec.nodes[node.name].program for node in plan.routers if node.daemon is Daemon.CUSTOM]
    makes_nothing = providers == {Provider.SSH} and "the lab makes no node"
    reasons = {
        "provider": all(node.provider for node in spec.nodes.values()) and "every node has its own",
        "daemon": _why_no_router_takes_the_daemon(spec, plan),
        "program": all(programs) and (_OVERRIDDEN if programs else 'no router has "daemon: custom"'),
        "protocol": _why_no_router_takes_the_protocol(spec, plan),
        "accelerator": not any(provider.is_vm for provider in providers) and "no node is a VM",
        "libvirt_uri": Provider.LIBVIRT not in providers and "no node has the provider libvirt",
        "debian": makes_nothing,
        "packages": spec.packages and makes_nothing,
        "hosts": spec.hosts and makes_nothing,
    }
    yield from (((key,), why) for key, why in reasons.items() if why and key in spec.model_fields_set)


def _why_no_router_takes_the_daemon(spec: TopologySpec, plan: Plan) -> str | None:
    heirs = [node for node in plan.routers if not spec.nodes[node.name].daemon]
    if not heirs:
        return "every router has its own"
    return _NO_PROTOCOL if all(node.has_only_static_routes for node in heirs) else None


def _why_no_router_takes_the_protocol(spec: TopologySpec, plan: Plan) -> str | None:
    if spec.protocol is Protocol.NONE:
        return None
    if not any(node.routing for node in plan.routers):
        return _why_no_settings(plan)
    if spec.protocol in plan.protocols:
        return None
    return _OVERRIDDEN if plan.protocols or not plan.autonomous_systems else "no AS has two routers to join"


def _why_no_settings(plan: Plan) -> str:
    """Why the lab writes routing settings for no router."""
    return (
        'the routers have their own "config"'
        if any(n.config for n in plan.routers)
        else "no router runs a daemon"
    )


def _why_not_routing(node: Node) -> str | None:
    """Why the lab writes no routing protocol into a node's settings, if it does not."""
    if node.role is Role.CLIENT:
        return "a client does not route"
    if node.config:
        return 'the router has its own "config"'
    if node.protocol is Protocol.NONE and not node.bgp:
        return _NO_PROTOCOL
    return None if node.routing else "the router runs no daemon"


def _host_keys(spec: TopologySpec) -> _Uses:
    for name, host in spec.hosts.items():
        reasons: dict[str, str] = {}
        if host.ansible_connection == "local":
            reasons |= dict.fromkeys(LoginKeys.model_fields, "the connection is local")
            if len(spec.hosts) > 1 and not host.address:
                del reasons["ansible_host"]  # it stands in for the address
        if len(spec.hosts) == 1:
            reasons |= dict.fromkeys(("address", "mtu"), "there is no other host")
        yield from ((("hosts", name, key), reasons[key]) for key in host.model_fields_set & reasons.keys())


def _node_keys(spec: TopologySpec, plan: Plan) -> _Uses:
    for name, stated in spec.nodes.items():
        node = plan.nodes[name]
        for key in stated.model_fields_set:
            if key in ("memory_mb", "cpus") and not node.provider.is_vm:
                yield ("nodes", name, key), f"only a VM has a size, and the provider is {node.provider}"
            elif key in LoginKeys.model_fields and node.provider is not Provider.SSH:
                yield ("nodes", name, key), f"it is for the provider ssh, not {node.provider}"
            elif key == "program" and node.daemon is not Daemon.CUSTOM:
                yield ("nodes", name, key), 'it needs "daemon: custom"'
            elif key == "daemon" and node.role is Role.ROUTER and node.has_only_static_routes:
                yield ("nodes", name, key), _NO_PROTOCOL
            elif key == "protocol" and stated.protocol not in (
                None,
                Protocol.NONE,
                node.routing and node.protocol,
            ):
                yield ("nodes", name, key), _why_not_routing(node) or _OVERRIDDEN
            elif key in ("config", "extra_config", "files") and getattr(stated, key) == "":
                yield ("nodes", name, key), "it is empty"
        for index, route in enumerate(stated.routes if node.has_only_static_routes else ()):
            prefixes = {route.prefix_in(view.family) for view in plan.views}
            routes = (other for view in plan.views for other in view.nodes[name].routes)
            distances = {other.distance for other in routes if other.to in prefixes}
            if len(distances) == 1 and route.distance != STATIC_DISTANCE:
                yield ("nodes", name, "routes", index, "distance"), "the prefix has no other route"


def _gateway_keys(spec: TopologySpec, plan: Plan) -> _Uses:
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
                yield (
                    ("links", index, "gateway"),
                    None if is_used else "no client takes its gateway from here",
                )


def _bgp_keys(spec: TopologySpec, plan: Plan) -> _Uses:
    on_links = defaultdict(list)
    for session in plan.bgp_sessions:
        on_links[session.link].append(session)
    for node in plan.routers:
        stated = spec.nodes[node.name]
        if stated.announce:
            yield ("nodes", node.name, "announce"), _why_not_routing(node)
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
                _why_not_routing(node)
                if node.name in speakers
                else "the node has no BGP session on this link"
            )
            for key in link.nodes[node.name].model_fields_set.intersection(END_KEYS) if why else ():
                yield ("links", index, "nodes", node.name, key), why


class _RoutingKeys:
    """Follows each key of `agent`, of a link and of its ends to the router settings that it decides."""

    def __init__(
        self, file: YamlFile, spec: TopologySpec, plan: Plan, protocols: Sequence[RoutingProtocol]
    ) -> None:
        self._file, self._spec, self._plan, self._protocols = file, spec, plan, protocols
        self._link_index = {name: index for index, name in enumerate(plan.links)}
        self._shared_keys = stated_keys(spec.agent)
        # A file that tunes its own protocol and another is written for `sim --compare`, which uses both.
        running: set[str] = {*protocols} or {plan.protocol, *plan.protocols}
        self._compared = set(RoutingProtocol) - running if plan.protocol in spec.agent else set()

    def uses(self) -> _Uses:
        for node in self._plan.nodes.values():
            yield from self._routed_keys(node)
            if (why := _why_not_routing(node)) is None:
                assert node.routing is not None
                yield from self._of_router(node, node.routing)
                continue
            for own in node.interfaces:
                yield from ((place, why) for _, place in self._link_keys(node, own.link))
            if self._spec.nodes[node.name].agent:
                yield ("nodes", node.name, "agent"), why
        if self._spec.agent and all(map(_why_not_routing, self._plan.routers)):
            yield ("agent",), _why_no_settings(self._plan)

    def _routed_keys(self, node: Node) -> _Uses:
        for own in node.interfaces:
            index = self._link_index[own.link]
            link = self._spec.links[index]
            end = link.nodes[node.name]
            runs_bgp = bool(node.bgp) and any(each.link == own.link for each in node.bgp_sessions)
            if end.routed and not (node.settings_of(own.name) or runs_bgp):
                why = _why_not_routing(node) or "the interface is not routed"
                yield ("links", index, "nodes", node.name, "routed"), why
            if end.protocol and _why_not_routing(node):
                yield ("links", index, "nodes", node.name, "protocol"), _why_not_routing(node)
            if link.protocol and link.protocol is not Protocol.NONE:
                why = "no interface on the link is routed by the lab's settings"
                yield ("links", index, "protocol"), None if node.settings_of(own.name) else why
            if "routed" in link.model_fields_set:
                if node.routing:
                    yield ("links", index, "routed"), None if end.routed is None else _OVERRIDDEN
                elif link.routed:
                    yield ("links", index, "routed"), _why_not_routing(node)

    def _link_keys(self, node: Node, link_name: str) -> Iterator[tuple[str, KeyPath]]:
        """Each setting of the node's interface that the link states, then its end, and then `costs`."""
        index = self._link_index[link_name]
        link = self._spec.links[index]
        for section, place in ((link, ()), (link.nodes[node.name], ("nodes", node.name))):
            for key in section.model_fields_set & _INTERFACE_KEYS.keys():
                yield _INTERFACE_KEYS[key], ("links", index, *place, key)
        if node.name in self._spec.costs.get(link_name, ()):
            yield "cost", ("costs", link_name, node.name)

    def _of_router(self, node: Node, config: Config) -> _Uses:
        numbers = {interface.name: number for number, interface in enumerate(config.interfaces)}
        numbers |= {
            name: numbers[own.name]
            for name, own in by_any_name(node.interfaces).items()
            if own.name in numbers
        }
        stated: list[tuple[KeyPath, KeyPath]] = []  # a setting and its place; a later one overrides
        for own in node.interfaces:
            for name, place in self._link_keys(node, own.link):
                if own.name in numbers:
                    stated.append((("interfaces", numbers[own.name], name), place))
                elif self._plan.links[own.link].between_ases:
                    yield place, "no IGP runs between ASes. BGP has local_pref, prepend and med"
                else:
                    yield place, "the interface is not routed"
            yield from self._costs_to_non_neighbors(node, own.link)
        stated += self._end_keys(node)
        agent = self._spec.nodes[node.name].agent
        keys = stated_keys(agent)
        replaced = set(map(_enclosing_list, keys))
        shared = [key for key in self._shared_keys if _enclosing_list(key) not in replaced]
        yield from ((("agent", *key), _OVERRIDDEN) for key in self._shared_keys if key not in shared)
        for table, data, used in (((), self._spec.agent, shared), (("nodes", node.name), agent, keys)):
            for key in used:
                place = (*table, "agent", *key)
                settings = _settings(key, data, numbers, node)
                stated += [(setting, place) for setting in settings]
                if not settings:
                    yield place, "no BGP session fits it" if node.bgp else 'the router has no "as"'
        if stated:
            yield from self._of_settings(node.daemon, config, stated)

    def _end_keys(self, node: Node) -> Iterator[tuple[KeyPath, KeyPath]]:
        """Each setting of a BGP neighbour that a link's end states, and its place."""
        for number, session in enumerate(node.bgp_sessions):
            if session.link is not None:
                index = self._link_index[session.link]
                for key in self._spec.links[index].nodes[node.name].model_fields_set.intersection(END_KEYS):
                    yield ("bgp", "neighbors", number, key), ("links", index, "nodes", node.name, key)

    def _of_settings(self, daemon: Daemon, config: Config, stated: list[tuple[KeyPath, KeyPath]]) -> _Uses:
        winners = dict(stated)
        for protocol in (*self._protocols,) or (config.protocol,):
            variant = config if protocol is config.protocol else recast(config, Config, protocol=protocol)
            unused = unused_by(daemon, variant)
            for setting, place in stated:
                if winners[setting] != place:
                    yield place, _OVERRIDDEN
                else:
                    yield place, None if setting[0] in self._compared else effects.reason_for(setting, unused)
            for capped in effects.capped_costs(variant):
                self._file.warn(winners[capped.path], f'"cost" {capped.message}.')

    def _costs_to_non_neighbors(self, node: Node, link_name: str) -> _Uses:
        index = self._link_index[link_name]
        costs = self._spec.links[index].nodes[node.name].neighbor_costs
        for end in self._plan.links[link_name].ends if costs else ():
            theirs = self._plan.nodes[end.node].settings_of(end.name)
            if end.node in costs and not (theirs and effects.speaks(theirs)):
                place = ("links", index, "nodes", node.name, "neighbor_costs", end.node)
                yield place, "it names a node that does not speak on this link"


def _enclosing_list(key: KeyPath) -> KeyPath:
    """The list that holds `key`, or else the key itself. A node's list replaces the file's whole list."""
    return tuple(takewhile(lambda part: isinstance(part, str), key))


def _settings(
    key: KeyPath, agent: Mapping[str, Any], numbers: Mapping[str, int], node: Node
) -> list[KeyPath]:
    """An entry of `agent.interfaces` or `agent.bgp.neighbors` changes those that it names."""
    match key:
        case ("interfaces", int(index), *rest):
            return [("interfaces", numbers[str(agent["interfaces"][index]["name"])], *rest)]
        case ("bgp", *_) if not node.bgp:
            return []
        case ("bgp", "neighbors", int(index), *rest):
            found = selected(agent["bgp"]["neighbors"][index], node.bgp_sessions)
            return [("bgp", "neighbors", number, *rest) for number in found]
    return [key]
