"""Where the lab and FRR would choose different paths: by next hop, in sharing traffic, and in a tie."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from ipaddress import IPv4Address
from itertools import combinations

import networkx as nx

from router_agent.core.addresses import Prefix
from router_agent.core.policy_values import PrefixRange
from router_lab.importers import policy
from router_lab.importers.bgp.prefixes import Prefixes
from router_lab.importers.draft import Bgp, Draft, Node
from router_lab.topology import Plan
from router_lab.topology.families import Network

_MOST_PATHS = 16


class _System:
    """The BGP routers of one AS."""

    def __init__(self, members: Sequence[tuple[Node, Bgp]]) -> None:
        self.members = members
        self.exits = Counter(asn for _, bgp in members for asn in set(_outer_ases(bgp)))  # routers, by AS
        rules = (rule for _, bgp in members for _, each in bgp.sessions() for rule in each.import_)
        preferences = [*(bgp.local_pref for _, bgp in members), *(rule.action.local_pref for rule in rules)]
        self.has_preferences = any(each is not None for each in preferences)


def settle_paths(draft: Draft, plan: Plan, prefixes: Prefixes) -> None:
    by_number: dict[int, list[tuple[Node, Bgp]]] = defaultdict(list)
    for node, bgp in draft.speakers():
        by_number[bgp.asn].append((node, bgp))
    lengths = _PathLengths(draft, prefixes)
    for system in map(_System, by_number.values()):
        for node, bgp in system.members:
            _settle_next_hops(node, bgp, system, draft, plan, prefixes)
            _settle_multipath(node, bgp, system, lengths, draft)
    _note_shared_links(draft)
    _settle_router_ids(draft, plan, list(by_number.values()))


def _settle_next_hops(
    node: Node, bgp: Bgp, system: _System, draft: Draft, plan: Plan, prefixes: Prefixes
) -> None:
    """Without next-hop-self, FRR may reach another AS's next hop by any route. A lab uses only the IGP's."""
    links = [each.link for each in bgp.planned if each.neighbor and each.link and each.peer.asn != bgp.asn]
    # A link-local next hop means nothing elsewhere, so every router puts itself in its place.
    outer = [subnet for link in links if (subnet := plan.links[link].subnet)]

    def is_announced(subnet: Network) -> bool:
        return node in prefixes.origins.get(subnet, ())

    def may_come_from_outside(subnet: Network) -> bool:
        others = any(origin.asn != bgp.asn for origin in prefixes.origins.get(subnet, ()))
        return others and (system.has_preferences or not is_announced(subnet))

    for peer, neighbor in bgp.sessions():
        if peer.asn != bgp.asn or not outer:
            neighbor.next_hop_self = True  # it changes nothing
        if neighbor.next_hop_self or not peer.bgp:
            continue
        remote = [subnet for subnet in outer if not prefixes.is_connected(peer, subnet)]
        is_same = not (_outer_ases(peer.bgp) and any(map(may_come_from_outside, remote)))
        if not all(prefixes.is_in_igp(peer, subnet) for subnet in remote):
            # A BGP route to the subnet leads to this router, but FRR then counts no IGP metric.
            neighbor.next_hop_self = all(map(is_announced, remote))
            answers = [answer.import_ for other, answer in peer.bgp.sessions() if other is node]
            is_same &= (
                neighbor.next_hop_self and remote == outer and (len(system.members) == 2 or not node.protocol)
            )
            is_same &= not any(policy.may_reject(rules) for rules in (neighbor.export, *answers))
        if not is_same:
            draft.notes.changed("BGP: only an IGP's route leads to a next hop in another AS", node.name)


def _outer_ases(bgp: Bgp) -> list[int]:
    """One for each eBGP session."""
    return [peer.asn for peer, _ in bgp.sessions() if peer.asn and peer.asn != bgp.asn]


def _has_policy(bgp: Bgp) -> bool:
    rules = (each for _, neighbor in bgp.sessions() for each in (neighbor.import_, neighbor.export))
    return bgp.local_pref is not None or any(each != policy.ACCEPT_ALL for each in rules)


def _parts_of(whole: Network) -> PrefixRange:
    return PrefixRange(Prefix.parse(str(whole)), whole.prefixlen + 1, whole.max_prefixlen)


class _PathLengths:
    """Tells if two ASes may offer a third equally long paths to one prefix. In doubt, they may."""

    def __init__(self, draft: Draft, prefixes: Prefixes) -> None:
        speakers = [bgp for _, bgp in draft.speakers()]
        self._graph: nx.Graph[int] = nx.Graph()
        self._graph.add_nodes_from(bgp.asn for bgp in speakers)
        self._graph.add_edges_from((bgp.asn, asn) for bgp in speakers for asn in _outer_ases(bgp))
        self._routers = Counter(bgp.asn for bgp in speakers)
        every_prefix = policy.every_prefix(draft.family)
        rules = [r for bgp in speakers for _, each in bgp.sessions() for r in (*each.import_, *each.export)]
        ranges = {
            each
            for match, action in rules
            if action != policy.ACCEPT
            for each in match.prefixes or [every_prefix]
        }
        ranges |= {_parts_of(whole) for bgp in speakers for whole, hides in bgp.aggregates.items() if hides}
        if any(bgp.local_pref is not None or self._is_apart(bgp) for bgp in speakers):
            ranges = {every_prefix}
        prepends = any(rule.action.prepend for rule in rules)

        def known_up_to(prefix: Network) -> int:
            """A policy may make a path longer than the shortest, and prepending even an origin's own."""
            parsed = Prefix.parse(str(prefix))
            is_steered = not prefix.prefixlen or any(each.holds(parsed) for each in ranges)
            return 0 if prepends else 1 if is_steered else len(self._graph)

        self._origins = {
            (frozenset(node.asn or 0 for node in nodes), known_up_to(prefix))
            for prefix, nodes in prefixes.origins.items()
        }
        self.may_tie = cache(self._may_tie)

    def _is_apart(self, bgp: Bgp) -> bool:
        """Whether a router may miss routes of its own AS."""
        inner = [each.neighbor for each in bgp.planned if each.peer.asn == bgp.asn]
        return self._routers[bgp.asn] > 1 and not (inner and all(inner))

    def _may_tie(self, asn: int, senders: frozenset[int]) -> bool:
        if len(senders) < 2:
            return False
        others = nx.restricted_view(self._graph, [asn], [])
        distances = [nx.single_source_shortest_path_length(others, sender) for sender in senders]
        for origins, known_up_to in self._origins:
            found = [
                min(each[origin] for origin in origins & each.keys())
                for each in distances
                if origins & each.keys()
            ]
            if len({min(length, known_up_to) for length in found}) < len(found):
                return True
        return False

    def may_differ(self, asn: int, sender: int) -> bool:
        """Whether two routers of `sender` may offer `asn` different paths of one length."""
        return self._routers[sender] > 1 and self.may_tie(sender, frozenset(self._graph[sender]) - {asn})


def _settle_multipath(node: Node, bgp: Bgp, system: _System, lengths: _PathLengths, draft: Draft) -> None:
    """A lab has one number for eBGP and iBGP, and shares traffic between the paths that one AS offers."""
    outer = _outer_ases(bgp)
    inner, exits = len(bgp.sessions()) - len(outer), system.exits - Counter(set(outer))
    limits = [(bgp.multipath, max(Counter(outer).values(), default=0)), (bgp.internal_multipath, inner)]
    chosen = min(max((limit for limit, offered in limits if offered > 1), default=1), _MOST_PATHS)
    if any(min(limit, offered) != min(chosen, offered) for limit, offered in limits):
        draft.notes.changed(f"BGP: up to {chosen} paths share the traffic, in eBGP and iBGP alike", node.name)
    shares_inside = bgp.internal_multipath > 1 and inner > 1
    if bgp.mixes_ases:
        offers = [frozenset(outer)] * (bgp.multipath > 1) + [frozenset(exits)] * shares_inside
        if any(lengths.may_tie(bgp.asn, senders) for senders in offers):
            draft.notes.changed("BGP: equal paths through different ASes do not share the traffic", node.name)
    elif shares_inside and any(
        count > 1 and lengths.may_differ(bgp.asn, asn) for asn, count in exits.items()
    ):
        draft.notes.changed(
            "BGP: iBGP paths through one AS share the traffic even if they part beyond it", node.name
        )
    bgp.multipath = chosen


def _note_shared_links(draft: Draft) -> None:
    """FRR passes on a next hop that is on the receiver's own link. That is moot where all peer directly."""
    for link, count in Counter(session.link for session in draft.sessions if session.link).items():
        speakers = [end.node.bgp for end in link.ends if end.node.bgp]
        if count > 1 and link.is_between_ases:
            pairs = list(combinations(link.autonomous_systems, 2))
            external = sum(each.link is link and not each.is_internal for each in draft.sessions)
            if external < sum(one != other for one, other in pairs) or any(map(_has_policy, speakers)):
                draft.notes.changed(
                    "BGP: a router is the next hop of all that it sends to another AS", f"link {link}"
                )


def _settle_router_ids(draft: Draft, plan: Plan, systems: Sequence[Sequence[tuple[Node, Bgp]]]) -> None:
    """The lowest router id breaks a tie, and a lab's is the loopback. Those that it adds are dealt to fit."""
    stated = {node: bgp.router_id or IPv4Address(0) for node, bgp in draft.speakers()}
    ids = {node: plan.nodes[node.name].router_id or IPv4Address(0) for node in stated}
    rivals = [[node for node, _ in members] for members in systems if len(members) > 2]
    for _, bgp in draft.speakers():
        outer = list(dict.fromkeys(peer for peer, _ in bgp.sessions() if peer.asn != bgp.asn))
        if bgp.compares_router_ids:
            rivals.append(outer)
        elif outer[1:]:
            what = "BGP: of equal eBGP paths the lowest router id wins, where FRR keeps the first it hears"
            draft.notes.changed(what, harmless=True)

    def misordered() -> Iterator[Node]:
        for nodes in rivals:
            orders = (sorted(nodes, key=each.__getitem__) for each in (stated, ids))
            yield from (one for one, other in zip(*orders, strict=True) if one is not other)

    if any(misordered()) and draft.family is draft.lab_families[0]:
        chosen = (
            node for node in stated if not (isinstance(node.loopback, IPv4Address) or node.virtual_links)
        )
        free = sorted(chosen, key=stated.__getitem__)
        for node, address in zip(free, sorted(ids[node] for node in free), strict=True):
            node.lab_router_id = ids[node] = address
            assert node.bgp
            node.bgp.has_usual_networks = False
    for node in misordered():
        draft.notes.changed("BGP: ties are broken by the loopback, and not by the router id", node.name)
    for members in systems:
        for router_id, count in Counter(stated[node] for node, _ in members).items():
            if count > 1 and int(router_id):
                draft.notes.changed(f"BGP: the routers that share the router id {router_id} get their own")
