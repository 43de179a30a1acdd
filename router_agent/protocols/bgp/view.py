"""What `routerctl` shows of BGP."""

from collections.abc import Collection, Iterator
from typing import Any

from router_agent.core.addresses import Address, Prefix, dotted
from router_agent.core.engine import Route
from router_agent.core.policy_values import community_text
from router_agent.protocols import view
from router_agent.protocols.bgp import BgpEngine, as_path
from router_agent.protocols.bgp.attributes import Attributes
from router_agent.protocols.bgp.decision import Candidate, Path, decide, defeats
from router_agent.protocols.bgp.errors import SessionError
from router_agent.protocols.bgp.messages import take_message
from router_agent.protocols.bgp.session import Session
from router_agent.protocols.refusals import MalformedError
from router_agent.protocols.view import Adjacency, Summary, TreeNode, View

Row = dict[str, Any]


class ProtocolView(View[BgpEngine]):
    limits = "BGP has no map. It knows its neighbours, and the ASes on each path that they offer."

    def _neighbors(self) -> dict[Address, str]:
        return {each.peer.address: each.name or str(each.peer.address) for each in self.engine.neighbors()}

    def adjacencies(self) -> Iterator[Adjacency]:
        return (Adjacency(None, self.router.config.name, name, None) for name in self._neighbors().values())

    def tree(self) -> Iterator[TreeNode]:
        root = dotted(self.router.config.router_id)
        yield TreeNode(None, root, self.router.config.name, "router", 0, ())
        for address, name in self._neighbors().items():
            way = self.engine.loc_rib.next_hops.way_to(address)
            yield TreeNode(None, str(address), name, "router", way.metric if way else 0, (root,))

    def paths(self, route: Route) -> Iterator[view.Path]:
        """BGP's paths have no costs to add up."""
        return iter(())

    def preference(self, route: Route) -> str:
        candidates = self._candidates(route.prefix)
        if not candidates:
            return "BGP is about to withdraw it."
        best = decide(candidates, 1).best
        path = f"AS path {as_path.text(best.attributes.as_path) or 'empty'}"
        chosen = f"BGP chose the path from {best.sender.address} ({path})."
        if lost := list(defeats(candidates)):
            runner_up, step = lost[-1]
            return f"{chosen} It beats the one from {runner_up.sender.address} by {step}."
        return f"{chosen} No other path can be used."

    def describe_packet(self, payload: bytes) -> Summary:
        try:
            message = take_message(bytearray(payload))
        except SessionError as error:
            raise MalformedError(str(error)) from None
        if message is None:
            raise MalformedError("a message is cut short")
        return Summary(message[0].name.lower().replace("_", "-"), f"{len(message[1])} bytes")

    def sessions(self, now: float) -> list[Row]:
        return [_session_row(session, now) for _, session in sorted(self.engine.sessions.items())]

    def tables(self) -> list[Collection[Prefix]]:
        """Together they have every prefix that has a path, usable or not."""
        return [
            self.engine.loc_rib.chosen,
            *(each.adj_rib_in.routes for each in self.engine.sessions.values()),
        ]

    def paths_to(self, prefix: Prefix) -> list[Row]:
        """Every path, the best first, each with its role and the reason for it."""
        own, candidates = self.engine.loc_rib.origination.route(prefix), self._candidates(prefix)
        rows = []
        if own:
            rows.append(_path_row(prefix, None, own.path.attributes, "best", "this router originates it"))
            for each in candidates:
                rows.append(_path_row(prefix, each.sender.address, each.attributes, "other", "ours is best"))
        elif candidates:
            rows += self._ranked(prefix, candidates)
        usable = {each.sender.address for each in candidates}
        for address, session in self.engine.sessions.items():
            if address not in usable and (imported := session.adj_rib_in.imported(prefix)):
                why = imported if isinstance(imported, str) else "no route leads to its next hop"
                rows.append(_path_row(prefix, address, session.adj_rib_in.routes[prefix], "rejected", why))
        return rows

    def advertised_to(self, prefix: Prefix) -> list[str]:
        sessions = sorted(self.engine.sessions.items())
        return [str(to) for to, each in sessions if each.adj_rib_out and prefix in each.adj_rib_out.routes]

    def _ranked(self, prefix: Prefix, candidates: list[Candidate]) -> Iterator[Row]:
        best, in_use, backup = decide(candidates, self.engine.speaker.settings.multipath)
        lost = list(defeats(candidates))[::-1]
        why = f"it wins by {lost[0][1]}" if lost else "no other path can be used"
        yield _path_row(prefix, best.sender.address, best.attributes, "best", why)
        for each, step in lost:
            role = "multipath" if each in in_use else "backup" if each == backup else "other"
            yield _path_row(prefix, each.sender.address, each.attributes, role, f"it loses to {step}")

    def _candidates(self, prefix: Prefix) -> list[Candidate]:
        offers = (session.adj_rib_in.imported(prefix) for session in self.engine.sessions.values())
        return self.engine.loc_rib.candidates(each for each in offers if isinstance(each, Path))


def _session_row(session: Session, now: float) -> Row:
    neighbor, connection = session.neighbor, session.established
    theirs = connection.theirs if connection else None
    return {
        "address": str(neighbor.address),
        "name": theirs.name if theirs else None,
        "as": neighbor.as_,
        "kind": "iBGP" if session.is_internal else "eBGP",
        "relationship": "client" if neighbor.client else neighbor.relationship,
        "state": session.state.label,
        "up_seconds": int(now - session.established_at) if connection else None,
        "received": len(session.adj_rib_in.routes),
        "advertised": len(session.adj_rib_out.routes) if session.adj_rib_out else 0,
        "router_id": dotted(theirs.router_id) if theirs else None,
        "local_address": str(connection.local) if connection else None,
        "interface": session.interface or None,
        "families": connection.families if connection else None,
        "hold_time": connection.hold_time if connection else None,
        "four_byte_as": theirs.has_four_byte_as if theirs else None,
        "route_refresh": theirs.has_route_refresh if theirs else None,
        "problem": session.problem or None,
        "last_error": session.last_error or None,
    }


def _path_row(prefix: Prefix, neighbor: Address | None, attributes: Attributes, role: str, why: str) -> Row:
    return {
        "destination": str(prefix),
        "role": role,
        "reason": why,
        "neighbor": str(neighbor) if neighbor else None,
        "next_hop": str(attributes.next_hop) if neighbor else None,
        "local_pref": attributes.local_pref,
        "med": attributes.med,
        "as_path": as_path.text(attributes.as_path),
        "origin": attributes.origin.name.lower(),
        "communities": [community_text(each) for each in sorted(attributes.communities)],
        "originator_id": dotted(attributes.originator_id) if attributes.originator_id else None,
        "cluster_list": [dotted(each) for each in attributes.cluster_list],
    }
