"""Which of the planned sessions the source has, and their settings."""

from __future__ import annotations

from collections import defaultdict

from router_agent.core import values
from router_agent.core.policy_values import Community
from router_lab.importers import policy
from router_lab.importers.bgp.prefixes import Prefixes
from router_lab.importers.draft import Bgp, Draft, Neighbor, Node, Planned, Session
from router_lab.importers.notes import Notes
from router_lab.importers.policy import Action, Rule, Rules
from router_lab.topology import Plan

_SHORTEST_HOLD_TIME, _LONGEST_KEEPALIVE, _LONGEST_HOLD_TIME = 3, 21845, 65535


def match_sessions(draft: Draft, plan: Plan) -> None:
    """Gives each BGP router its `planned`."""
    names = dict(zip(draft.links, plan.links, strict=True))
    free: dict[frozenset[str], list[str | None]] = defaultdict(list)  # the links of each pair's sessions
    for planned in plan.bgp_sessions:
        free[frozenset({planned.local.node, planned.remote.node})].append(planned.link)
    taken: dict[tuple[frozenset[str], str | None], Session] = {}
    misfits = []
    for session in draft.sessions:
        pair, link = frozenset(node.name for node in session.sides), session.link and names[session.link]
        if (link or session.is_between_loopbacks) and link in free[pair]:
            free[pair].remove(link)
            taken[pair, link] = session
        else:
            misfits.append((pair, session))
    for pair, session in misfits:
        place = "-".join(node.name for node in session.sides)
        if free[pair]:
            taken[pair, free[pair].pop(0)] = session
            draft.notes.changed("BGP: a session runs between other addresses of its routers", place)
        else:
            draft.notes.left_out("BGP: a session that a lab does not plan", place)
    nodes = {node.name: node for node in draft.nodes}
    for node, bgp in draft.speakers():
        for planned in plan.sessions_of(node.name):
            found = taken.get((frozenset({node.name, planned.remote.node}), planned.link))
            neighbor = found.sides[node] if found else None
            bgp.planned.append(Planned(nodes[planned.remote.node], planned.link, neighbor))
            is_client = planned.role_of(planned.remote) == "client"
            if neighbor and planned.is_internal and neighbor.is_client != is_client:
                draft.notes.changed(
                    "BGP: a reflector's clients are the routers that do not reflect", node.name
                )


def settle_neighbors(draft: Draft, prefixes: Prefixes) -> None:
    in_use = {
        community
        for _, bgp in draft.speakers()
        for _, neighbor in bgp.sessions()
        for rule in (*neighbor.import_, *neighbor.export)
        for community in rule.action.add_communities
    }
    for node, bgp in draft.speakers():
        for peer, neighbor in bgp.sessions():
            _settle_rules(node, bgp, neighbor, peer.asn == bgp.asn, in_use, draft.notes)
            _settle_limit(node, neighbor, prefixes.most, draft.notes)
            _settle_password(node, neighbor, draft.notes)
        _settle_timers(node, bgp, draft.notes)
    _settle_clusters(draft)


def _settle_rules(
    node: Node, bgp: Bgp, neighbor: Neighbor, is_internal: bool, in_use: set[Community], notes: Notes
) -> None:
    def changed(action: Action, is_export: bool) -> Action:
        is_leaving, is_entering = is_export and not is_internal, not (is_export or is_internal)
        if action.prepend and not is_leaving:
            notes.left_out("BGP: prepending, other than towards another AS", node.name)
        # A rule replaces a route's communities by removing all that any router adds.
        gone = sorted(each for each in in_use - set(action.add_communities) if len(each) in action.replaces)
        if gone[policy.MOST_COMMUNITIES :]:
            notes.left_out(f"BGP: replacing more than {policy.MOST_COMMUNITIES} communities", node.name)
        local_pref = bgp.local_pref if is_entering and action.local_pref is None else action.local_pref
        return action._replace(
            local_pref=None if is_leaving else local_pref,
            prepend=action.prepend if is_leaving else None,
            remove_communities=tuple(gone[: policy.MOST_COMMUNITIES]),
        )

    def settled(rules: Rules, is_export: bool) -> Rules:
        each = (
            Rule(match, changed(action, is_export) if action.accepts else action) for match, action in rules
        )
        return policy.simplified(each, most=len(rules))

    neighbor.import_, neighbor.export = settled(neighbor.import_, False), settled(neighbor.export, True)


def _settle_limit(node: Node, neighbor: Neighbor, most: int, notes: Notes) -> None:
    """FRR counts the prefixes that it accepts, and a lab those that arrive."""
    may_be_reached = neighbor.max_prefixes is not None and neighbor.max_prefixes < most
    if may_be_reached and policy.may_reject(neighbor.import_) and not neighbor.counts_rejected:
        notes.left_out("BGP: a limit on the prefixes that pass a filter", node.name)
        neighbor.max_prefixes = None


def _settle_password(node: Node, neighbor: Neighbor, notes: Notes) -> None:
    try:
        if neighbor.password is not None:
            values.TCP_KEY.read(neighbor.password)
    except values.BadValue:
        notes.left_out("BGP: a password that TCP cannot take", node.name)
        neighbor.password = None


def _settle_timers(node: Node, bgp: Bgp, notes: Notes) -> None:
    """A lab's router has one pair for all of its sessions."""
    stated = {neighbor.timers or bgp.timers for _, neighbor in bgp.sessions()}
    usable = [
        (keepalive, hold)
        for keepalive, hold in filter(None, stated)
        if 0 < keepalive <= _LONGEST_KEEPALIVE
        and max(keepalive + 1, _SHORTEST_HOLD_TIME) <= hold <= _LONGEST_HOLD_TIME
    ]
    bgp.timers = min(usable, default=None)
    if stated - {bgp.timers}:
        notes.changed("BGP: all of a router's sessions have the same timers", node.name, harmless=True)


def _settle_clusters(draft: Draft) -> None:
    """A cluster id matters only where reflectors share it."""
    reflectors: dict[int, list[Bgp]] = defaultdict(list)
    for _, bgp in draft.speakers():
        bgp.cluster_id = bgp.cluster_id or bgp.router_id if bgp.is_reflector else None
        reflectors[bgp.asn] += [bgp] * bgp.is_reflector
    for members in reflectors.values():
        if len({bgp.cluster_id for bgp in members}) == len(members):
            for bgp in members:
                bgp.cluster_id = None
