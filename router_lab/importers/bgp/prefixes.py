"""What each router announces."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from ipaddress import IPv4Network

from router_agent.core.addresses import Prefix
from router_agent.core.policy_values import PrefixRange
from router_agent.core.redistribution import is_destination
from router_lab.importers import policy
from router_lab.importers.draft import PROTOCOLS, Bgp, Draft, Node
from router_lab.topology import Plan
from router_lab.topology.addressing import DEFAULT

_MOST_AGGREGATES = 64


class Prefixes:
    def __init__(self, draft: Draft, plan: Plan) -> None:
        self._draft, self._plan, self._notes = draft, plan, draft.notes
        self._domains = draft.domains(*PROTOCOLS)
        self.origins: dict[IPv4Network, set[Node]] = defaultdict(set)  # in the source
        self._subnets: dict[Node, dict[IPv4Network, str | None]] = {
            node: {} for node in draft.nodes
        }  # and IGPs
        for link, planned in zip(draft.links, plan.links.values(), strict=True):
            for end in link.ends:
                self._subnets[end.node][planned.subnet] = end.igp
        self._in_igp: dict[Node, set[IPv4Network]] = defaultdict(set)  # by domain
        for node in (node for node in draft.nodes if node.protocol):
            if node.loopback:
                self._subnets[node][IPv4Network(node.loopback)] = (
                    node.protocol if node.loopback_routed else None
                )
            known = self._in_igp[self._domains[node]]
            known.update(subnet for subnet, igp in self._subnets[node].items() if igp)
            known.update(*(self._own(node, source) - {DEFAULT} for source in node.offers))
            known.update([DEFAULT] if node.default_offer else [])

    def is_connected(self, node: Node, prefix: IPv4Network) -> bool:
        return prefix in self._subnets[node] or bool(node.loopback and prefix == IPv4Network(node.loopback))

    def is_in_igp(self, node: Node, prefix: IPv4Network) -> bool:
        return prefix in self._in_igp[self._domains[node]]

    @property
    def most(self) -> int:
        """No router can have more."""
        return len(self.origins)

    def _own(self, node: Node, source: str) -> set[IPv4Network]:
        """What a router has of a source without learning it."""
        if source == "static":
            return {route.to for route in node.routes}
        if source == "connected":
            return {*self._subnets[node], *([IPv4Network(node.loopback)] if node.loopback else [])}
        return {subnet for subnet, igp in self._subnets[node].items() if igp == source}

    def settle(self) -> None:
        speakers = self._draft.speakers()
        unrouted = {node: self._sort_networks(node, bgp) for node, bgp in speakers}
        # These are announced with the origin IGP, where the source has "incomplete".
        restated = {node: self._restate_imports(node, bgp) for node, bgp in speakers}
        for node, bgp in speakers:
            for prefix in self._originated(node, bgp):
                self.origins[prefix].add(node)
        for node, bgp in speakers:
            self._settle_unrouted(node, bgp, unrouted[node])
        for node, bgp in speakers:
            if any(
                self.origins[prefix] - {node}
                for prefix in restated[node]
                if self._has_true_origin(prefix, restated)
            ):
                self._notes.changed("BGP: redistributed prefixes have the origin IGP", node.name)
            self._hold_back_surplus(node, bgp)
            self._finish(node, bgp)

    def _has_true_origin(self, prefix: IPv4Network, restated: dict[Node, set[IPv4Network]]) -> bool:
        """Whether some router's origin for it is as in the source, so that the two compare differently."""
        return any(prefix not in restated[node] for node in self.origins[prefix])

    def _sort_networks(self, node: Node, bgp: Bgp) -> list[IPv4Network]:
        """A lab's `networks` are only connected ones. Gives those to which the router has no route."""
        for prefixes in (bgp.networks, bgp.announce, list(bgp.aggregates)):
            for prefix in [each for each in prefixes if not is_destination(Prefix.parse(str(each)))]:
                self._notes.left_out(f"BGP: {prefix}, to which no router forwards", node.name)
                prefixes.remove(prefix)
                bgp.aggregates.pop(prefix, None)
        others = [prefix for prefix in bgp.networks if not self.is_connected(node, prefix)]
        bgp.networks = [prefix for prefix in bgp.networks if self.is_connected(node, prefix)]
        routed = self._own(node, "static") | set(bgp.announce)
        if node.loopback:
            routed.add(IPv4Network((node.loopback, node.loopback_length), strict=False))
        routed.update(prefix for prefix in others if self.is_in_igp(node, prefix) and not node.stubs)
        if bgp.checks_networks and routed.intersection(others):
            self._notes.changed(
                "BGP: a prefix is announced even when the route to it is gone", node.name, harmless=True
            )
        bgp.announce += [prefix for prefix in others if prefix in routed or not bgp.checks_networks]
        return [prefix for prefix in others if prefix not in routed]

    def _restate_imports(self, node: Node, bgp: Bgp) -> set[IPv4Network]:
        """What BGP alone imports of the router's own routes is listed. So is a default route."""
        imports, stated = node.imports["bgp"], {*bgp.networks, *bgp.announce}
        if "connected" in imports and "connected" not in node.offers:
            bgp.networks += sorted(self._own(node, "connected"))
        if "static" in imports:
            routes = self._own(node, "static")
            bgp.announce += sorted(routes & {DEFAULT} if "static" in node.offers else routes)
        if imports.keys() & PROTOCOLS and self.is_in_igp(node, DEFAULT):
            self._notes.left_out("BGP: the redistribution of a default route", node.name)
        return {*bgp.networks, *bgp.announce} - stated

    def _originated(self, node: Node, bgp: Bgp) -> set[IPv4Network]:
        found = {*bgp.networks, *bgp.announce, *bgp.aggregates}
        for source in node.imports["bgp"]:
            own = self._own(node, source)
            connected = self._own(node, "connected")
            found |= self._in_igp[self._domains[node]] - connected if source in PROTOCOLS else own
        if any(neighbor.default_originate for _, neighbor in bgp.sessions()):
            found.add(DEFAULT)
        return found

    def _settle_unrouted(self, node: Node, bgp: Bgp, prefixes: Iterable[IPv4Network]) -> None:
        for prefix in prefixes:
            if bgp.checks_networks:
                others = self.origins.get(prefix, set())
                # A default route that the router's own AS sends out does not come back.
                is_learned = any(
                    prefix != DEFAULT or _sends_default_to(other, bgp) for other in others - {node}
                )
                what = f"BGP: the network {prefix}, to which the router has no route of its own"
                self._notes.left_out(
                    what, node.name, harmless=not (is_learned or self.is_in_igp(node, prefix))
                )
            else:
                known = *self.origins, *self._own(node, "static"), *self._in_igp[self._domains[node]]
                is_covered = any(
                    prefix != other and prefix.subnet_of(other) for other in (*known, *self._subnets[node])
                )
                what = "BGP: a router discards the packets for a network that it announces with no route"
                self._notes.changed(what, node.name, harmless=not is_covered)

    def _hold_back_surplus(self, node: Node, bgp: Bgp) -> None:
        """What a router redistributes for its IGP's sake also enters BGP. A rule keeps it there."""
        offered = {prefix for source in node.offers for prefix in self._own(node, source)} - {DEFAULT}
        surplus = sorted(prefix for prefix in offered if node not in self.origins.get(prefix, ()))
        hidden = [prefix for prefix in surplus if not self.origins.get(prefix)][: policy.MOST_PREFIXES]
        is_a_part = any(prefix.subnet_of(whole) for prefix in surplus for whole in bgp.aggregates)
        if hidden != surplus or is_a_part:
            self._notes.changed(
                "BGP: it gets connected or static routes that only the IGP was to get", node.name
            )
        ranges = tuple(
            PrefixRange(Prefix.parse(str(each)), each.prefixlen, each.prefixlen) for each in hidden
        )
        for _, neighbor in bgp.sessions() if ranges else ():
            neighbor.export = (policy.Rule(policy.Match(ranges), policy.REJECT), *neighbor.export)

    def _finish(self, node: Node, bgp: Bgp) -> None:
        bgp.networks, bgp.announce = list(dict.fromkeys(bgp.networks)), list(dict.fromkeys(bgp.announce))
        usual = self._plan.nodes[node.name].bgp
        assert usual
        bgp.has_usual_networks = set(map(str, bgp.networks)) == set(map(str, usual.networks))
        for prefix in list(bgp.aggregates)[_MOST_AGGREGATES:]:
            self._notes.left_out(f"BGP: the aggregates after the first {_MOST_AGGREGATES}", node.name)
            del bgp.aggregates[prefix]
        if "bgp" in node.imports.get("rip", ()) and self.origins.get(DEFAULT):
            self._notes.left_out("BGP: the redistribution of a default route", node.name)
        if bgp.local_pref is not None and any(
            node in each and len(each) > 1 for each in self.origins.values()
        ):
            self._notes.changed("BGP: a router's own prefixes have the local preference 100", node.name)


def _sends_default_to(sender: Node, receiver: Bgp) -> bool:
    assert sender.bgp
    within = any(each.default_originate and peer.asn == receiver.asn for peer, each in sender.bgp.sessions())
    return sender.asn != receiver.asn or within or DEFAULT in sender.bgp.announce
