"""Judges the students' BGP by what their neighbours say: which sessions are up, and which paths they hear."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

from router_agent.core.bgp_settings import Relationship
from router_lab.observe.bgp_paths import BgpPath, peer_names
from router_lab.observe.daemons import READERS
from router_lab.observe.sessions import Session
from router_lab.topology import BgpSession, Plan
from router_lab.topology.families import label

_UNPAYING = (Relationship.PEER, Relationship.PROVIDER)


def graded_sessions(plan: Plan, students: Collection[str]) -> list[BgpSession]:
    """Each has a student's router as `remote`, and as `local` the router to ask.

    iBGP among the students' routers is left out: its addresses and its reflectors are theirs to choose.
    """

    def is_enabled(end: str, session: BgpSession) -> bool:
        neighbor = plan.nodes[end].bgp_neighbor(session)
        return neighbor is None or neighbor.enabled

    return [
        session
        for node in plan.routers
        for session in node.bgp_sessions
        if session.remote.node in students and node.daemon in READERS
        if not (session.is_internal and node.name in students)
        if is_enabled(node.name, session) and is_enabled(session.remote.node, session)
    ]


def sessions_down(graded: Sequence[BgpSession], listed: Mapping[str, Sequence[Session]]) -> Iterator[str]:
    for session in graded:
        asked, far = session.local.node, session.remote
        own = (each for each in listed[asked] if each.protocol == "BGP" and each.peer in peer_names(session))
        if not (found := next(own, None)):
            yield f"{asked} has no session with {far.node} at {far.address}."
        elif not found.is_up:
            yield f"The session of {asked} with {far.node} at {far.address} is down: {found.state}."


def _not_for(plan: Plan, session: BgpSession) -> dict[int, Relationship]:
    """The ASes whose routes `remote` must keep from `local`, and what each is to `remote`'s AS."""
    if session.reversed().relationship not in _UNPAYING:
        return {}
    own = [each for node in plan.routers if node.asn == session.remote.asn for each in node.bgp_sessions]
    free = {session.local.asn, *(each.remote.asn for each in own if each.relationship not in _UNPAYING)}
    return {
        each.remote.asn: each.relationship
        for each in own
        if each.relationship and each.remote.asn not in free
    }


def guarded_sessions(plan: Plan, students: Collection[str]) -> list[BgpSession]:
    """Those over which a student's router could leak."""
    return [session for session in graded_sessions(plan, students) if _not_for(plan, session)]


def leaks(plan: Plan, graded: Sequence[BgpSession], paths: Mapping[str, Sequence[BgpPath]]) -> Iterator[str]:
    """A route of a peer or a provider that was sent to another (RFC 7908). Sending nothing earns nothing."""
    heard = [
        (session, path)
        for session in graded
        for path in paths[session.local.node]
        if path.neighbor in peer_names(session)
    ]
    if not heard:
        yield f"No peer or provider hears any {f'{label(plan.family)} ' if plan.families[1:] else ''}route."
    for session, path in heard:
        sender = session.remote
        source = next((word for word in path.as_path.split() if word != str(sender.asn)), "")
        if source.isdigit() and (relationship := _not_for(plan, session).get(int(source))):
            yield (
                f"{sender.node} sends {path.prefix}, a route of its {relationship} AS {source}, to its "
                f"{session.reversed().relationship} {session.local.node} (AS path {path.as_path})."
            )
