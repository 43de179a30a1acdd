"""The keys that become a router's settings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any

from router_agent.config import Config, effects
from router_agent.config.schema import stated_keys
from router_agent.core.settings import RoutingProtocol
from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.bgp_settings import END_KEYS, selected
from router_lab.topology.daemon_unused import unused_by
from router_lab.topology.plan import Daemon, Node, Plan, Protocol, by_any_name, recast
from router_lab.topology.schema import TopologySpec
from router_lab.topology.unused.reasons import OVERRIDDEN, Uses, why_no_settings, why_not_routing

# The keys of a link and of its ends that are settings of a router's interface.
_INTERFACE_KEYS = {key: key for key in ("cost", "area", "network", "passive", "priority")} | {
    "neighbor_costs": "neighbors"
}


class RoutingKeys:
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

    def uses(self) -> Uses:
        for node in self._plan.nodes.values():
            yield from self._routed_keys(node)
            if (why := why_not_routing(node)) is None:
                assert node.routing is not None
                yield from self._of_router(node, node.routing)
                continue
            for own in node.interfaces:
                yield from ((place, why) for _, place in self._link_keys(node, own.link))
            if self._spec.nodes[node.name].agent:
                yield ("nodes", node.name, "agent"), why
        if self._spec.agent and all(map(why_not_routing, self._plan.routers)):
            yield ("agent",), why_no_settings(self._plan)

    def _routed_keys(self, node: Node) -> Uses:
        for own in node.interfaces:
            index = self._link_index[own.link]
            link = self._spec.links[index]
            end = link.nodes[node.name]
            runs_bgp = bool(node.bgp) and any(each.link == own.link for each in node.bgp_sessions)
            if end.routed and not (node.settings_of(own.name) or runs_bgp):
                why = why_not_routing(node) or "the interface is not routed"
                yield ("links", index, "nodes", node.name, "routed"), why
            if end.protocol and why_not_routing(node):
                yield ("links", index, "nodes", node.name, "protocol"), why_not_routing(node)
            if link.protocol and link.protocol is not Protocol.NONE:
                why = "no interface on the link is routed by the lab's settings"
                yield ("links", index, "protocol"), None if node.settings_of(own.name) else why
            if "routed" in link.model_fields_set:
                if node.routing:
                    yield ("links", index, "routed"), None if end.routed is None else OVERRIDDEN
                elif link.routed:
                    yield ("links", index, "routed"), why_not_routing(node)

    def _link_keys(self, node: Node, link_name: str) -> Iterator[tuple[str, KeyPath]]:
        """Each setting of the node's interface that the link states, then its end, and then `costs`."""
        index = self._link_index[link_name]
        link = self._spec.links[index]
        for section, place in ((link, ()), (link.nodes[node.name], ("nodes", node.name))):
            for key in section.model_fields_set & _INTERFACE_KEYS.keys():
                yield _INTERFACE_KEYS[key], ("links", index, *place, key)
        if node.name in self._spec.costs.get(link_name, ()):
            yield "cost", ("costs", link_name, node.name)

    def _of_router(self, node: Node, config: Config) -> Uses:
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
        yield from ((("agent", *key), OVERRIDDEN) for key in self._shared_keys if key not in shared)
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

    def _of_settings(self, daemon: Daemon, config: Config, stated: list[tuple[KeyPath, KeyPath]]) -> Uses:
        winners = dict(stated)
        for protocol in (*self._protocols,) or (config.protocol,):
            variant = config if protocol is config.protocol else recast(config, Config, protocol=protocol)
            unused = unused_by(daemon, variant)
            for setting, place in stated:
                if winners[setting] != place:
                    yield place, OVERRIDDEN
                else:
                    yield place, None if setting[0] in self._compared else effects.reason_for(setting, unused)
            for capped in effects.capped_costs(variant):
                self._file.warn(winners[capped.path], f'"cost" {capped.message}.')

    def _costs_to_non_neighbors(self, node: Node, link_name: str) -> Uses:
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
