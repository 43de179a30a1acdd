"""The module bgp, and the plugins bgp.session and bgp.policy."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, IPv4Network
from itertools import permutations
from typing import NamedTuple

from router_lab.importers import frr_defaults
from router_lab.importers.draft import Bgp, Draft, End, Link, Neighbor, Node, Route
from router_lab.importers.netlab.pools import Pools
from router_lab.importers.netlab.routing import imports_of
from router_lab.importers.notes import Notes
from router_lab.importers.policy import MOST_PREPENDS, Action, Match, Rule
from router_lab.importers.settings import Settings, truth
from router_lab.topology.bgp_sessions import MOST_NEIGHBORS
from router_lab.topology.families import Family, with_length
from router_lab.topology.values import read_as_number

_OF_A_SESSION = ("password", "passive", "default_originate", "timers", "gtsm")  # a node's are for all of eBGP
_WITH_NO_BEARING = ("bfd", "gr", "description", "community", "replace_global_as", "warnings")
_WITH_ALL_PATHS = ("", "none", "linux", "frr", "cumulus")  # the devices that netlab sets up as it does FRR
_USUAL_TIMERS = 60, 180
_ROUTER_IDS = IPv4Network("10.0.0.0/24")  # for a router with no IPv4 loopback


@dataclass(frozen=True, slots=True)
class _Speaker:
    bgp: Bgp
    kinds: set[str]  # of its sessions: "ibgp" and "ebgp"
    is_reflector: bool
    meshes: bool  # with the other reflectors
    next_hop_self: bool
    advertises_loopbacks: bool
    advertised_roles: list[str]
    external_role: str
    of_sessions: Settings  # what they inherit


class Port(NamedTuple):
    """What netlab knows of an interface."""

    role: str  # as stated
    type: str
    has_ip: bool


class _Side(NamedTuple):
    port: Port
    is_on: bool
    advertises: bool | None
    neighbor: Neighbor  # the pattern of those on this link


class BgpModule:
    def __init__(self, pools: Pools, notes: Notes) -> None:
        self._pools, self._notes = pools, notes
        self._speakers: dict[Node, _Speaker] = {}
        self._sides: dict[End, _Side] = {}

    def read_node(self, node: Node, own: Settings, has_module: bool, device: str, node_id: int) -> None:
        of_loopback, stated = own.split("loopback.bgp"), own.under("bgp")
        if not has_module or node.is_client or node.is_switch:
            if has_module:
                self._notes.left_out("BGP on a node that is no router", node.name)
            return
        if stated.peek("as") is None:
            own.place.complain(f'"{node.name}" has the module bgp, but no "bgp.as".')
        bgp = node.bgp = Bgp(stated.take("as", read_as_number, "an AS number") or 1)
        router_id = stated.over(own).take("router_id", IPv4Address, "an IPv4 address")
        usual_id = node.loopback if isinstance(node.loopback, IPv4Address) else _ROUTER_IDS[node_id % 256]
        bgp.router_id, bgp.local_pref = router_id or usual_id, _four_bytes(stated, "locpref")
        bgp.cluster_id = stated.take(
            "rr_cluster_id",
            lambda text: bgp.router_id if truth(text) is False else IPv4Address(text),
            "an IPv4 address",
        )
        if device in _WITH_ALL_PATHS:
            bgp.multipath = bgp.internal_multipath = frr_defaults.BGP_PATHS
            bgp.mixes_ases, bgp.is_frr = True, device == "frr"
        is_listed, roles = node.name in (stated.words("rr_list") or ()), stated.words("advertise_roles")
        speaker = self._speakers[node] = _Speaker(
            bgp,
            _kinds(stated.under("sessions"), self._pools.family)
            & _kinds(stated.under("activate"), self._pools.family),
            is_reflector=bool(stated.flag("rr") or is_listed),
            meshes=stated.flag("rr_mesh") is not False,
            next_hop_self=stated.flag("next_hop_self") is not False,
            advertises_loopbacks=stated.flag("advertise_loopback") is not False,
            advertised_roles=["stub"] if roles is None else roles,
            external_role=stated.text("ebgp_role") or "external",
            of_sessions=stated.split(*_OF_A_SESSION),
        )
        advertises = of_loopback.flag("loopback.bgp.advertise")
        advertises = speaker.advertises_loopbacks if advertises is None else advertises
        if node.loopback and advertises and of_loopback.flag("loopback.bgp") is not False:
            bgp.networks.append(with_length(node.loopback, node.loopback_length).network)
        bgp.networks += [prefix for prefix, _ in self._pools.listed(stated, "advertise", "bgp", node)]
        bgp.announce += [prefix for prefix, _ in self._pools.listed(stated, "originate", "bgp", node)]
        for prefix, entry in self._pools.listed(stated, "aggregate", "bgp", node):
            bgp.aggregates[prefix] = bool(entry.flag("summary_only"))
        node.imports["bgp"] = imports_of(stated, "import", self._pools.family)
        stated.split("router_id", *_WITH_NO_BEARING)
        stated.named("bgp").leave_out(self._notes, node.name, depth=3)

    def role_of(self, link: Link) -> str:
        """That of a link which states none. One between autonomous systems is external, and so in no IGP."""
        if link.is_between_ases:
            return next(self._speakers[end.node] for end in link.ends if end.node.bgp).external_role
        return "stub" if len(link.router_ends) <= 1 else ""

    def read_end(self, end: End, own: Settings, of_link: Settings, port: Port) -> None:
        """Both have only the keys under `bgp`. Any of the interface's overrides its link's `bgp: false`."""
        if not (speaker := self._speakers.get(end.node)):
            return
        is_on = truth((own or of_link).peek("bgp")) is not False
        stated = own.over(of_link).under("bgp").over(speaker.of_sessions)
        keepalive, hold = stated.whole("timers.keepalive"), stated.whole("timers.hold")
        neighbor = Neighbor(
            end=end,
            passive=bool(stated.flag("passive")),
            default_originate=bool(stated.flag("default_originate")),
            password=stated.text("password"),
            has_ttl_security=truth(stated.text("gtsm") or "false") is not False,
            timers=(keepalive or _USUAL_TIMERS[0], hold or _USUAL_TIMERS[1]) if keepalive or hold else None,
            import_=(Rule(Match(), Action(local_pref=_four_bytes(stated, "locpref"))),),
            export=(
                Rule(Match(), Action(med=_four_bytes(stated, "med"), prepend=_prepends(stated, speaker))),
            ),
        )
        # `bgp: false` ends the sessions, but a stub is still advertised.
        advertises = stated.flag("advertise")
        self._sides[end] = _Side(port, is_on and port.has_ip, advertises if is_on else None, neighbor)
        stated.split("timers.min_hold", *_WITH_NO_BEARING)
        stated.named("bgp").leave_out(self._notes, end.node.name)

    def resolve(self, draft: Draft) -> None:
        """Call it when each LAN is one link."""
        for link in draft.links:
            role = self.role_of(link)
            sides = {end: self._sides[end] for end in link.ends if end in self._sides}
            for end, side in sides.items():
                end.routed &= (side.port.role or role) != "external"
                if link.subnet and side.port.has_ip and self._advertises(end, link, side.port.role or role):
                    self._speakers[end.node].bgp.networks.append(link.subnet)
            for end, other in permutations((end for end, side in sides.items() if side.is_on), 2):
                own, theirs = self._speakers[end.node], self._speakers[other.node]
                if own.bgp.asn != theirs.bgp.asn and "ebgp" in own.kinds:
                    own.bgp.neighbors.append(
                        replace(sides[end].neighbor, peer=other.node, asn=theirs.bgp.asn)
                    )
        systems: dict[int, dict[Node, _Speaker]] = defaultdict(dict)
        for node, speaker in self._speakers.items():
            systems[speaker.bgp.asn][node] = speaker
            if any("static" in node.imports.get(igp, ()) for igp in node.protocols):
                # netlab gives each of these a discard route.
                node.routes += [Route(prefix, None) for prefix in speaker.bgp.announce]
        for members in systems.values():
            _add_internal_neighbors(members)

    def _advertises(self, end: End, link: Link, role: str) -> bool:
        speaker, side = self._speakers[end.node], self._sides[end]
        if side.advertises is not None:
            return side.advertises
        if side.port.type == "loopback":
            return speaker.advertises_loopbacks or (role != "stub" and role in speaker.advertised_roles)
        is_chosen = side.port.type in speaker.advertised_roles or role in speaker.advertised_roles
        return is_chosen and (role != "stub" or len(link.router_ends) == 1)


def _add_internal_neighbors(members: dict[Node, _Speaker]) -> None:
    """A full mesh, unless the AS has reflectors. Those that state no cluster share one."""
    reflectors = {node: each for node, each in members.items() if each.is_reflector}
    unclustered = [each.bgp for each in reflectors.values() if not each.bgp.cluster_id]
    for bgp in unclustered:
        bgp.cluster_id = min(filter(None, (each.router_id for each in unclustered)), key=str, default=None)
    for node, own in members.items():
        for peer, theirs in (reflectors if reflectors and not own.is_reflector else members).items():
            is_unwanted = own.is_reflector and theirs.is_reflector and not (own.meshes or theirs.meshes)
            if peer is not node and peer.loopback and "ibgp" in own.kinds and not is_unwanted:
                neighbor = Neighbor(peer.loopback, asn=own.bgp.asn, source=node.loopback)
                neighbor.is_client = own.is_reflector and not theirs.is_reflector
                neighbor.next_hop_self = own.next_hop_self
                own.bgp.neighbors.append(neighbor)
        if len(own.bgp.neighbors) > MOST_NEIGHBORS:
            return  # the lab refuses it


def _kinds(by_family: Settings, family: Family) -> set[str]:
    listed = by_family.words(family) if by_family else ["true"]
    return {"ibgp", "ebgp"} if any(map(truth, listed or ())) else set(listed or ())


def _four_bytes(stated: Settings, key: str) -> int | None:
    """netlab takes 0 for no value."""
    return (
        stated.take(key, lambda text: range(1 << 32).index(int(text)), "a number from 0 to 4294967295")
        or None
    )


def _prepends(stated: Settings, speaker: _Speaker) -> int | None:
    path = str(stated.peek("prepend.path") or "").split()
    if set(path) == {str(speaker.bgp.asn)} and len(path) <= MOST_PREPENDS:
        stated.split("prepend")
        return len(path)
    counts = range(MOST_PREPENDS + 1)
    return (
        stated.take("prepend.count", lambda text: counts.index(int(text)), f"at most {MOST_PREPENDS}") or None
    )
