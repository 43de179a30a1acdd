"""A router's `[bgp]` table: its sessions and prefixes, then what the file's `agent.bgp` says of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from router_agent.config.problems import did_you_mean
from router_lab.files.yaml_file import KeyPath
from router_lab.topology.bgp import BgpSession
from router_lab.topology.families import Address, Network, default_route, host_route
from router_lab.topology.plan import Interface, Link, Role
from router_lab.topology.schema import TopologySpec

END_KEYS = "local_pref", "prepend", "med"
SELECTORS = "node", "link"  # an entry of `agent.bgp.neighbors` with neither is for every neighbour
SET_BESIDE_AGENT = "as", "announce"
SET_BY_THE_LAB = {
    **dict.fromkeys(("address", "as"), 'name the neighbour with "node"'),
    **dict.fromkeys(
        ("local_address", "multihop", "interface", "families"), "the lab chooses each session's addresses"
    ),
    "relationship": "set it on the link",
    "client": 'give the reflector "route_reflector: true"',
}


def selected(entry: Mapping[str, Any], sessions: Sequence[BgpSession]) -> list[int]:
    """The numbers of a router's sessions that an entry of `agent.bgp.neighbors` is for."""
    return [
        number
        for number, each in enumerate(sessions)
        if entry.get("node", each.remote.node) == each.remote.node
        and entry.get("link", each.link) == each.link
    ]


class BgpTables:
    """`complain` takes a router's name, the path of one of its settings, and the message."""

    def __init__(
        self,
        spec: TopologySpec,
        links: Mapping[str, Link],
        sessions: Mapping[str, Sequence[BgpSession]],
        complain: Callable[[str, KeyPath, str], None],
    ) -> None:
        self._spec, self._links, self._sessions, self._complain = spec, links, sessions, complain
        self._link_specs = dict(zip(links, spec.links, strict=True))

    def table(
        self, name: str, loopbacks: Sequence[Address], interfaces: Sequence[Interface], stated: Any
    ) -> Any:
        """Plain data for `parse_settings`, from the loopbacks and interfaces of all families."""
        if not isinstance(stated, dict):
            return stated
        for key in stated.keys() & SET_BESIDE_AGENT:
            self._complain(
                name, ("bgp", key), f'"{key}" cannot be set under "agent.bgp": set it on the node.'
            )
        node = self._spec.nodes[name]
        networks = [*map(host_route, loopbacks), *self._stub_subnets(interfaces)]
        planned = {
            "as": node.as_,
            "announce": [str(prefix) for each in node.announce for prefix in self._prefixes(each)],
            "neighbors": self._neighbors(name, stated.get("neighbors", [])),
        }
        return {"networks": list(map(str, networks))} | stated | planned

    def _prefixes(self, stated: Network | str) -> list[Network]:
        return list(map(default_route, self._spec.families)) if isinstance(stated, str) else [stated]

    def _stub_subnets(self, interfaces: Sequence[Interface]) -> Iterator[Network]:
        """The subnets where traffic ends. Those that only join routers are not announced."""
        for own in interfaces:
            ends = self._links[own.link].ends
            is_stub = len(ends) == 1 or any(self._spec.nodes[end.node].role is Role.CLIENT for end in ends)
            if is_stub and own.subnet and self._link_specs[own.link].is_routed(own.node):
                yield own.subnet

    def _neighbors(self, name: str, entries: Any) -> list[dict[str, Any]]:
        neighbors = list(map(self._neighbor, self._sessions[name]))
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            self._complain(
                name, ("bgp", "neighbors"), '"neighbors" must be a list of mappings with a "node".'
            )
            return neighbors
        for index, entry in enumerate(entries):
            self._check(name, ("bgp", "neighbors", index), entry)
            changes = {key: value for key, value in entry.items() if key not in (*SELECTORS, *SET_BY_THE_LAB)}
            for number in selected(entry, self._sessions[name]):
                neighbors[number] |= changes
        return neighbors

    def _check(self, name: str, path: KeyPath, entry: Mapping[str, Any]) -> None:
        for key in entry.keys() & SET_BY_THE_LAB.keys():
            self._complain(name, (*path, key), f'"{key}" cannot be set here: {SET_BY_THE_LAB[key]}.')
        node, link, sessions = entry.get("node"), entry.get("link"), self._sessions[name]
        own = self._spec.nodes[name].agent.get("bgp")
        is_own = isinstance(own, dict) and "neighbors" in own  # one of the file's need not fit every router
        for key, stated, known in (("node", node, self._spec.nodes), ("link", link, self._links)):
            if stated and str(stated) not in known:
                hint = did_you_mean(str(stated), known)
                self._complain(name, (*path, key), f'there is no {key} "{stated}".{hint}')
                return
        if is_own and (node or link) and not selected(entry, sessions):
            sought = f' with "{node}"' * bool(node) + f' on link "{link}"' * bool(link)
            known_names = ", ".join(dict.fromkeys(each.remote.node for each in sessions)) or "none"
            self._complain(name, path, f'"{name}" has no BGP session{sought}. Its neighbours: {known_names}.')

    def _neighbor(self, session: BgpSession) -> dict[str, Any]:
        local, remote = session.local, session.remote
        neighbor: dict[str, Any] = {"address": str(remote.address), "as": remote.asn}
        if session.is_unnumbered:
            neighbor["interface"] = local.interface
        if session.relationship:
            neighbor["relationship"] = session.relationship.value
        if session.is_internal and local.is_reflector and not remote.is_reflector:
            neighbor["client"] = True
        if session.link is None:
            return neighbor | {"local_address": str(local.address)}
        end = self._link_specs[session.link].nodes[local.node]
        return neighbor | {key: value for key in END_KEYS if (value := getattr(end, key)) is not None}
