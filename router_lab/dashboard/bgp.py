"""A router's BGP sessions: what its daemon says of them, beside what the plan knows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from router_lab.observe.bgp_paths import peer_names
from router_lab.observe.sessions import Session
from router_lab.topology import BgpSession, Plan
from router_lab.topology.families import Family


@dataclass(frozen=True, slots=True)
class SessionState:
    address: str  # the neighbour's
    state: str  # as RFC 4271 spells it
    problem: str | None = None  # why it is down, in the daemon's words
    asn: int | None = None

    @property
    def is_up(self) -> bool:
        return self.state == "Established"


def of_agent(rows: Iterable[Mapping[str, Any]]) -> list[SessionState]:
    """From its reply to `bgp_summary`."""
    return [SessionState(row["address"], row["state"], row["problem"], row["as"]) for row in rows]


def of_daemon(sessions: Iterable[Session]) -> list[SessionState]:
    def state_of(session: Session) -> SessionState:
        state, _, problem = re.sub(r"\)$", "", session.state).partition(" (")
        return SessionState(session.peer, state, problem or None)

    return [state_of(session) for session in sessions if session.protocol == "BGP"]


def by_address(plan: Plan, name: str, seen: Iterable[SessionState]) -> list[SessionState]:
    """A planned session that the daemon names after its interface gets its address."""
    planned = {
        peer: each for view in plan.views for each in view.sessions_of(name) for peer in peer_names(each)
    }
    return [
        replace(each, address=str(planned[each.address].remote.address)) if each.address in planned else each
        for each in seen
    ]


def in_view(view: Plan, name: str, seen: Iterable[SessionState]) -> list[SessionState]:
    """Those that carry its family. An unnumbered session carries both."""
    planned = {str(each.remote.address) for each in view.sessions_of(name)}
    return [each for each in seen if each.address in planned or is_of(view, each.address)]


def is_of(view: Plan, address: str) -> bool:
    """Whether what has this address or prefix is shown with a view. With no other view, everything is."""
    return not view.families[1:] or ("." not in address) == (view.family is Family.IPV6)


def changes(before: Iterable[SessionState], now: Iterable[SessionState]) -> Iterator[str]:
    """A line for each session that has come up or gone down."""
    was_up = {each.address: each.is_up for each in before}
    for each in now:
        if each.is_up != was_up.get(each.address, each.is_up):
            why = f": {each.problem}" if each.problem else ""
            yield f"BGP session with {each.address} is {'up' if each.is_up else 'down'}{why}"


def session_rows(plan: Plan, name: str, seen: Sequence[SessionState]) -> list[dict[str, Any]]:
    """Those that the daemon lists, and then the planned ones that it lacks."""
    planned = {str(each.remote.address): each for each in plan.sessions_of(name)}
    seen = in_view(plan, name, seen)
    listed = {each.address for each in seen}
    absent = "it is disabled, or not in the configuration"
    lacking = [SessionState(address, "Down", absent) for address in planned if address not in listed]
    return [_row(each, planned.get(each.address)) for each in (*seen, *lacking)]


def _row(seen: SessionState, planned: BgpSession | None) -> dict[str, Any]:
    return {
        "address": seen.address,
        "as": seen.asn or (planned and planned.remote.asn),
        "kind": planned and ("iBGP" if planned.is_internal else "eBGP"),
        "relationship": planned and planned.role_of(planned.remote),
        "state": seen.state,
        "problem": seen.problem,
    }


def sessions_down(plan: Plan, seen: Mapping[str, Sequence[SessionState]]) -> int:
    """How many planned sessions an end says are down. `seen` has the routers that answer."""

    def is_down(way: BgpSession) -> bool:
        own = seen.get(way.local.node)
        return own is not None and not any(
            each.address == str(way.remote.address) and each.is_up for each in own
        )

    return sum(is_down(session) or is_down(session.reversed()) for session in plan.all_bgp_sessions)
