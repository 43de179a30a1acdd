"""Which of the planned sessions are up."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from router_agent.core.bgp_settings import BgpNeighbor
from router_lab.analysis.live import LiveNetwork
from router_lab.analysis.routes import Route
from router_lab.topology import BgpSession
from router_lab.topology.bgp import BgpEnd
from router_lab.topology.families import Address

RouteTo: TypeAlias = Callable[[str, Address], Route | None]


@dataclass(frozen=True, slots=True, eq=False)
class Peering:
    """One direction of a session. Routes come from its `remote` end."""

    session: BgpSession
    importing: BgpNeighbor  # the local router's settings for the session
    exporting: BgpNeighbor  # the remote router's
    sender_id: int
    is_internal: bool


def configured(live: LiveNetwork) -> Iterator[Peering]:
    """Both directions of the sessions whose daemons run, and whose settings let them come up."""
    ends = {
        session: (neighbor, config.router_id)
        for name, config in live.running.items()
        if config.bgp
        for neighbors in [{each.address.packed: each for each in config.bgp.neighbors}]
        for session in live.plan.sessions_of(name)
        if (neighbor := neighbors[session.remote.address.packed]).enabled
    }
    for session, (ours, _) in ends.items():
        theirs, their_id = ends.get(session.reversed(), (None, 0))
        if theirs and ours.password == theirs.password and not (ours.passive and theirs.passive):
            yield Peering(session, ours, theirs, their_id, session.is_internal)


class Transport:
    """Whether a session's TCP gets through both ways: over its link, or else by the given routes."""

    def __init__(self, live: LiveNetwork, route_to: RouteTo) -> None:
        self._live, self._route_to = live, route_to
        self._reaching: dict[Address, set[str]] = {}  # for each loopback, the routers known to reach it

    def connects(self, session: BgpSession) -> bool:
        live, one, other = self._live, session.local, session.remote
        if session.link is not None:
            ends = (end for end in live.plan.links[session.link].ends if end.node in (one.node, other.node))
            return live.tracer.are_joined(*ends)
        return self._reaches(one.node, other) and self._reaches(other.node, one)

    def _reaches(self, source: str, target: BgpEnd) -> bool:
        known = self._reaching.setdefault(target.address, {target.node})
        if source not in known:
            path = self._live.tracer.by_routes(source, target.address, known, self._route_to)
            known.update(path.nodes if path.arrives else ())
        return source in known
