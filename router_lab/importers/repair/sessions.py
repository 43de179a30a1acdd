"""Pairs the routers' BGP neighbours into the sessions that come up in the source."""

from __future__ import annotations

from collections import defaultdict

from router_lab.importers.draft import Draft, End, Link, Neighbor, Node, Session
from router_lab.importers.notes import Notes
from router_lab.topology.families import Address


def find_sessions(draft: Draft) -> None:
    links = {end: link for link in draft.links for end in link.ends}
    owners: dict[Address | None, End | Node] = {end.address.ip: end for end in links if end.address}
    owners |= {node.loopback: node for node in draft.nodes if node.loopback}
    sides: dict[tuple[Node, Node | None], list[Neighbor]] = defaultdict(list)
    for node in draft.nodes:
        for neighbor in node.bgp.neighbors if node.bgp else ():
            _locate(node, neighbor, owners.get(neighbor.address), links)
            sides[node, neighbor.peer].append(neighbor)
    done: set[Neighbor] = set()
    for (node, peer), neighbors in sides.items():
        for own in (each for each in neighbors if each not in done):
            link = links.get(own.end) if own.end else None
            answers = [each for each in sides.get((peer, node), ()) if each not in done] if peer else []
            answer = next((each for each in answers if (each.end and links.get(each.end)) is link), None)
            if peer and answer and peer is not node:
                done |= {own, answer}
                at_loopbacks = (own.address, answer.address) == (peer.loopback, node.loopback)
                _add(Session({node: own, peer: answer}, link, at_loopbacks and not link), draft)
            elif own.is_enabled:
                # A router that the lab does not read may be the other side.
                what = "BGP: a neighbour that no router answers for"
                draft.notes.left_out(what, node.name, harmless=bool(peer) and not answers)


def _locate(node: Node, neighbor: Neighbor, owner: End | Node | None, links: dict[End, Link]) -> None:
    if isinstance(owner, Node):
        neighbor.peer = owner
    elif owner:
        neighbor.peer = owner.node
        neighbor.end = next((end for end in links[owner].ends if end.node is node), None)
    elif neighbor.end in links and not neighbor.peer and neighbor.end:  # it names only its own interface
        others = [end.node for end in links[neighbor.end].ends if end.node is not node]
        neighbor.peer = others[0] if len(others) == 1 else None


def _add(session: Session, draft: Draft) -> None:
    place = "-".join(node.name for node in session.sides)
    if why := _why_down(session):
        draft.notes.left_out(f"BGP: a session that stays down, since {why}", place, harmless=True)
        return
    draft.sessions.append(session)
    _note_ttl_security(session, place, draft.notes)


def _why_down(session: Session) -> str | None:
    (one, own), (other, answer) = session.sides.items()
    assert one.bgp
    assert other.bgp
    is_external = one.bgp.asn != other.bgp.asn
    expects = (own.asn, other.bgp.asn), (answer.asn, one.bgp.asn)
    reasons = {
        "it is shut down or not activated": not (own.is_enabled and answer.is_enabled),
        "one side expects another AS": not all(asn == real if asn else is_external for asn, real in expects),
        "the passwords differ": own.password != answer.password,
        "neither side connects from the address that the other expects": not (
            _connects(own, answer, session) or _connects(answer, own, session)
        ),
    }
    return next((why for why, holds in reasons.items() if holds), None)


def _connects(own: Neighbor, answer: Neighbor, session: Session) -> bool:
    """With no stated source, a connection has the address of the interface by which it leaves."""
    if own.source and answer.address:
        return not own.passive and own.source == answer.address
    return not own.passive and not session.is_between_loopbacks


def _note_ttl_security(session: Session, place: str, notes: Notes) -> None:
    if count := sum(side.has_ttl_security for side in session.sides.values()):
        notes.left_out(
            "BGP: TTL security" + " on one side of a session" * (count == 1), place, harmless=count == 2
        )
