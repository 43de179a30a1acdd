"""Valleys: where a path crosses an AS although no customer of that AS is at either side."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from router_agent.core.bgp_settings import Relationship
from router_lab.analysis import FailureState
from router_lab.analysis.paths import Tracer, Visits
from router_lab.topology import BgpSession, Plan, Role


class Valley(NamedTuple):
    """Both sessions are as the crossed AS sees them."""

    entry: BgpSession
    exit: BgpSession


class Valleys:
    def __init__(self, plan: Plan, failures: FailureState) -> None:
        self._plan, self._leaking = plan, failures.leaking
        self._tracer = Tracer(plan, replace(failures, off=failures.off | failures.silent))
        self.asn = plan.as_numbers
        self._sessions = {
            (each.local.node, each.remote.node, each.link): each
            for node in plan.routers
            for each in node.bgp_sessions
        }

    def on(self, path: Sequence[tuple[str, str]]) -> Iterator[Valley]:
        entry = None
        for (here, _), (there, link) in pairwise(path):
            if self.asn.get(here) != self.asn.get(there):
                out = self._sessions.get((here, there, link))
                if entry and out and _is_restricted(entry) and not _pays(out):
                    yield Valley(entry, out)
                entry = out.reversed() if out else None

    def in_the_way(self, source: str, target: str) -> Valley | None:
        """If every physical path has a valley that no leak opens: the first such one of the shortest path."""
        if not self._sessions or self._shortest(source, target, avoids_valleys=True):
            return None
        valleys = self.on(self._shortest(source, target, avoids_valleys=False))
        return next((each for each in valleys if each.entry.local.node not in self._leaking), None)

    def _shortest(self, source: str, target: str, *, avoids_valleys: bool) -> Visits:
        # With each node goes whether the path may leave its AS only for a customer.
        paths: dict[tuple[str, bool], Visits] = {(source, False): ((source, ""),)}
        waiting = deque(paths)
        while waiting:
            here, is_bound = waiting.popleft()
            if here == target:
                return paths[here, is_bound]
            for there, link in self._neighbors(here, is_source=here == source):
                state, out = (there, is_bound), self._sessions.get((here, there, link))
                if self.asn.get(here) != self.asn.get(there):
                    if avoids_valleys and is_bound and out and not _pays(out):
                        continue
                    state = there, bool(out and _is_restricted(out.reversed()) and there not in self._leaking)
                if state not in paths:
                    paths[state] = (*paths[here, is_bound], (there, link))
                    waiting.append(state)
        return ()

    def _neighbors(self, name: str, *, is_source: bool) -> Iterator[tuple[str, str]]:
        node = self._plan.nodes[name]
        for own in node.interfaces if is_source or node.role is Role.ROUTER else ():
            for far in self._plan.links[own.link].ends:
                if far != own and self._tracer.are_joined(own, far):
                    yield far.node, own.link


def _is_restricted(session: BgpSession) -> bool:
    """Whether the neighbour is sent only the AS's own routes and its customers'."""
    return session.relationship in (Relationship.PEER, Relationship.PROVIDER)


def _pays(session: BgpSession) -> bool:
    return session.relationship is Relationship.CUSTOMER
