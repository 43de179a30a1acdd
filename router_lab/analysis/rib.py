"""One router's choice between its protocols' routes, and what it redistributes of them (docs/rib.md)."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import NamedTuple

from router_lab.analysis.routes import BGP, DISCARD, EBGP, IBGP, Route, SeenRoute, Table, Tagged
from router_lab.topology import Daemon, Protocol
from router_lab.topology.families import Network

_EBGP_DISTANCE = 20
_DISTANCES = {Protocol.OSPF: 110, Protocol.ISIS: 115, Protocol.RIP: 120, Protocol.GOSSIP: 130, BGP: 200}
EVERY_PROTOCOL = frozenset(_DISTANCES)


class Candidate(NamedTuple):
    protocol: str
    route: Route


Rib = Mapping[Network, Candidate]


def select(daemon: Daemon, tables: Mapping[str, Table], seen: Mapping[Network, SeenRoute]) -> Rib:
    """The best of each prefix's routes. Where the daemon may take another, the `seen` next hops decide."""
    rivals: dict[Network, list[Candidate]] = {}
    for protocol, table in tables.items():
        for prefix, route in table.items():
            rivals.setdefault(prefix, []).append(Candidate(protocol, route))
    return {
        prefix: _best(daemon, found, seen.get(prefix)) if found[1:] else found[0]
        for prefix, found in rivals.items()
    }


def redistributed(rib: Rib, sources: Container[object], into: str) -> Tagged:
    """No route returns to a protocol that it has left."""
    return {
        prefix: route.tag | {protocol}
        for prefix, (protocol, route) in rib.items()
        if protocol in sources and protocol != into and into not in route.tag
        if prefix.prefixlen and route.source != DISCARD
    }


def _best(daemon: Daemon, rivals: list[Candidate], seen: SeenRoute | None) -> Candidate:
    def rank(candidate: Candidate) -> tuple[bool, bool, bool, int]:
        protocol, route = candidate
        is_own = not route.hops and route.source != DISCARD
        is_copy = any(other != protocol and other in route.tag for other, _ in rivals)
        # BIRD compares BGP's routes only if they have one preference.
        is_near = route.source == EBGP and daemon is not Daemon.BIRD
        distance = _EBGP_DISTANCE if is_near else _DISTANCES[protocol]
        return not is_own, is_copy, route.source == DISCARD, distance

    best = min(rivals, key=rank)
    if daemon is Daemon.FRR and seen and best.route.hops and best.route.hops != seen.hops:
        # FRR cannot rank by tag. To beat the copies, other ASes' iBGP routes may have to beat every IGP.
        outside = (each for each in rivals if each.route.source == IBGP and each.route.as_path)
        return next((each for each in outside if each.route.hops == seen.hops), best)
    return best
