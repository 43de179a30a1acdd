"""What each router announces."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from router_agent.core.addresses import Prefix
from router_agent.core.policy_values import PrefixRange
from router_agent.core.redistribution import is_destination
from router_lab.importers import policy
from router_lab.importers.draft import PROTOCOLS, Bgp, Draft, Node
from router_lab.topology import Plan
from router_lab.topology.families import Family, Network, default_route, host_route, is_within, with_length

_MOST_AGGREGATES = 64  # in all families


class Prefixes:
    def __init__(self, draft: Draft, plan: Plan) -> None:
        self._draft, self._plan, self._notes = draft, plan, draft.notes
        self._default = default_route(draft.family)
        self.origins: dict[Network, set[Node]] = defaultdict(set)  # in the source
        # Each router's connected prefixes, with the IGP that each is in.
        self._connected: dict[Node, dict[Network, str | None]] = {node: {} for node in draft.nodes}
        for link, planned in zip(draft.links, plan.links.values(), strict=True):
            for end in link.ends:
                if planned.subnet:
                    self._connected[end.node][planned.subnet] = end.igp
        for node in draft.nodes:
            for prefix in _loopback_of(node):
                self._connected[node][prefix] = node.protocol if node.loopback_routed else None
        self._in_igp = {igp: self._advertised(igp) for igp in PROTOCOLS}
        self._in_any_igp = self._advertised(*PROTOCOLS)
        self._ranges = [each for node in draft.nodes for ranges in node.ranges.values() for each in ranges]
        offers = (node for node in draft.nodes if node.default_offer and not node.default_offer.always)
        self._is_default_unsure = not all(node.has_default_route for node in offers)

    def _advertised(self, *igps: str) -> dict[Node, set[Network]]:
        """For each router, the prefixes that all which these IGPs join to it put into them."""
        igps = tuple(each for each in igps if each != "rip" or self._draft.family is Family.IPV4)
        domains = self._draft.domains(*igps)
        found: dict[Node, set[Network]] = defaultdict(set)
        for node in (node for node in self._draft.nodes if set(igps) & set(node.protocols)):
            found[domains[node]].update(
                *(self._own(node, each) - {self._default} for each in (*igps, *node.offers))
            )
            found[domains[node]].update([self._default] if node.default_offer else [], *node.ranges.values())
        return {node: found[domains[node]] for node in self._draft.nodes}

    def is_connected(self, node: Node, prefix: Network) -> bool:
        return prefix in self._connected[node]

    def is_in_igp(self, node: Node, prefix: Network) -> bool:
        """True only if the router surely has the route. A stub area or an area range may hide it."""
        if any(is_within(prefix, each) for each in self._ranges) or (
            self._is_default_unsure and not prefix.prefixlen
        ):
            return False
        return not node.stubs and any(prefix in self._in_igp[igp][node] for igp in node.protocols)

    @property
    def most(self) -> int:
        """No router can have more."""
        return len(self.origins)

    def _own(self, node: Node, source: str) -> set[Network]:
        """What a router has of a source without learning it."""
        if source == "static":
            return {route.to for route in node.routes}
        return {each for each, igp in self._connected[node].items() if source in ("connected", igp)}

    def settle(self) -> None:
        speakers = self._draft.speakers()
        unrouted = {node: self._sort_networks(node, bgp) for node, bgp in speakers}
        # These are announced with the origin IGP, where the source has "incomplete".
        restated = {node: self._restate_imports(node, bgp) for node, bgp in speakers}
        for node, bgp in speakers:
            for prefix in self._originated(node, bgp):
                self.origins[prefix].add(node)
        loopbacks: dict[int, set[Network]] = defaultdict(set)  # those that their owners announce, by AS
        for node, bgp in speakers:
            self._settle_unrouted(node, bgp, unrouted[node])
            if node.loopback and node in self.origins.get(host_route(node.loopback), ()):
                loopbacks[bgp.asn].add(host_route(node.loopback))
        for node, bgp in speakers:
            if any(
                prefix not in restated[other] for prefix in restated[node] for other in self.origins[prefix]
            ):
                self._notes.changed("BGP: redistributed prefixes have the origin IGP", node.name)
            if "bgp" in node.offers and (bgp.aggregates or set(unrouted[node]) & set(bgp.announce)):
                self._notes.changed(
                    "BGP: a router's discard routes may be redistributed otherwise", node.name
                )
            self._hold_back_surplus(node, bgp)
            self._ignore_loopbacks(node, bgp, loopbacks[bgp.asn])
            self._finish(node, bgp)

    def _sort_networks(self, node: Node, bgp: Bgp) -> list[Network]:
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
            routed.add(with_length(node.loopback, node.loopback_length).network)
        routed.update(prefix for prefix in others if self.is_in_igp(node, prefix))
        if bgp.checks_networks and routed.intersection(others):
            self._notes.changed(
                "BGP: a prefix is announced even when the route to it is gone", node.name, harmless=True
            )
        bgp.announce += [prefix for prefix in others if prefix in routed or not bgp.checks_networks]
        return [prefix for prefix in others if prefix not in routed]

    def _restate_imports(self, node: Node, bgp: Bgp) -> set[Network]:
        """What BGP alone imports of the router's own routes is listed. So is a default route."""
        imports, stated = node.imports["bgp"], {*bgp.networks, *bgp.announce}
        if "connected" in imports and "connected" not in node.offers:
            bgp.networks += sorted(self._own(node, "connected"))
        if "static" in imports:
            routes = self._own(node, "static")
            bgp.announce += sorted(routes & {self._default} if "static" in node.offers else routes)
        if imports.keys() & PROTOCOLS and (self._default in self._in_any_igp[node] or node.stubs):
            self._notes.left_out("BGP: the redistribution of a default route", node.name)
        return {*bgp.networks, *bgp.announce} - stated

    def _originated(self, node: Node, bgp: Bgp) -> set[Network]:
        found = {*bgp.networks, *bgp.announce, *bgp.aggregates}
        for source in node.imports["bgp"]:
            if source in PROTOCOLS:  # FRR takes a protocol's own subnets for connected ones
                found |= self._in_any_igp[node] - self._own(node, "connected")
            else:
                found |= self._own(node, source)
        if any(neighbor.default_originate for _, neighbor in bgp.sessions()):
            found.add(self._default)
        return found

    def _settle_unrouted(self, node: Node, bgp: Bgp, prefixes: Sequence[Network]) -> None:
        if not prefixes:
            return
        if not bgp.checks_networks:
            own = self._own(node, "static") | self._own(node, "connected")
            routes = {*self.origins, *self._in_any_igp[node], *own}
            wider = (each.supernet(bits) for each in prefixes for bits in range(1, each.prefixlen + 1))
            what = "BGP: a router discards the packets for a network that it announces with no route"
            self._notes.changed(what, node.name, harmless=routes.isdisjoint(wider) and not node.stubs)
            return
        for prefix in prefixes:
            others = self.origins.get(prefix, set()) - {node}
            # A default route that the router's own AS sends out does not come back.
            may_learn = any(prefix != self._default or _sends_default_to(other, bgp) for other in others)
            may_learn |= prefix in self._in_any_igp[node] or (prefix == self._default and bool(node.stubs))
            what = f"BGP: the network {prefix}, to which the router has no route of its own"
            self._notes.left_out(what, node.name, harmless=not may_learn)

    def _hold_back_surplus(self, node: Node, bgp: Bgp) -> None:
        """What a router redistributes for its IGP's sake also enters BGP. A rule keeps it there."""
        offered = {prefix for source in node.offers for prefix in self._own(node, source)} - {self._default}
        surplus = sorted(prefix for prefix in offered if node not in self.origins.get(prefix, ()))
        hidden = [prefix for prefix in surplus if not self.origins.get(prefix)][: policy.MOST_PREFIXES]
        is_a_part = any(is_within(prefix, whole) for prefix in surplus for whole in bgp.aggregates)
        if hidden != surplus or is_a_part:
            self._notes.changed(
                "BGP: it gets connected or static routes that only the IGP was to get", node.name
            )
        for _, neighbor in bgp.sessions():
            neighbor.export = _rejecting(hidden, neighbor.export)

    def _ignore_loopbacks(self, node: Node, bgp: Bgp, announced: set[Network]) -> None:
        """FRR takes a route that is its own next hop for invalid, unless a reflector's client sent it."""
        if not (bgp.is_frr and any(peer.asn != bgp.asn for peer, _ in bgp.sessions())):
            return
        hidden = announced - _loopback_of(node)
        for each in bgp.planned:
            if each.neighbor and each.link is None and not each.neighbor.is_client:
                is_reflected = each.peer.bgp and each.peer.bgp.is_reflector
                sent = hidden if is_reflected else hidden & _loopback_of(each.peer)
                each.neighbor.import_ = _rejecting(sorted(sent), each.neighbor.import_)
                if sent:
                    what = "BGP: a rule rejects the loopbacks of iBGP peers, as FRR does by itself"
                    self._notes.changed(what, node.name, harmless=len(sent) <= policy.MOST_PREFIXES)

    def _finish(self, node: Node, bgp: Bgp) -> None:
        bgp.networks, bgp.announce = list(dict.fromkeys(bgp.networks)), list(dict.fromkeys(bgp.announce))
        usual = self._plan.nodes[node.name].bgp
        assert usual
        # The lab's own networks in a family that the source lacks are not wanted.
        of_others = self._draft.borrows_ipv6
        own = {str(each) for each in usual.networks if each.family is self._draft.family or of_others}
        bgp.has_usual_networks = set(map(str, bgp.networks)) == own
        most = _MOST_AGGREGATES // len(self._draft.lab_families)
        for prefix in list(bgp.aggregates)[most:]:
            self._notes.left_out(f"BGP: the aggregates after the first {most}", node.name)
            del bgp.aggregates[prefix]
        if "bgp" in node.imports.get("rip", ()) and self.origins.get(self._default):
            self._notes.left_out("BGP: the redistribution of a default route", node.name)
        if bgp.local_pref is not None and any(
            node in each and len(each) > 1 for each in self.origins.values()
        ):
            self._notes.changed("BGP: a router's own prefixes have the local preference 100", node.name)


def _loopback_of(node: Node) -> set[Network]:
    return {host_route(node.loopback)} if node.loopback else set()


def _sends_default_to(sender: Node, receiver: Bgp) -> bool:
    assert sender.bgp
    within = any(each.default_originate and peer.asn == receiver.asn for peer, each in sender.bgp.sessions())
    return sender.asn != receiver.asn or within or any(not each.prefixlen for each in sender.bgp.announce)


def _rejecting(prefixes: Sequence[Network], rules: policy.Rules) -> policy.Rules:
    exact = (PrefixRange(Prefix.parse(str(each)), each.prefixlen, each.prefixlen) for each in prefixes)
    match = policy.Match(tuple(exact)[: policy.MOST_PREFIXES])
    return (policy.Rule(match, policy.REJECT), *rules) if prefixes else rules
