"""A link runs one IGP, and its routers agree on how."""

from __future__ import annotations

from collections import Counter

from router_agent.core.settings import NetworkType
from router_lab.importers.draft import PROTOCOLS, Draft, End, Link, Node
from router_lab.importers.notes import Notes
from router_lab.importers.repair.limits import within
from router_lab.topology.bgp_sessions import MOST_NEIGHBORS


def settle_protocols(draft: Draft) -> None:
    notes = draft.notes
    for link in draft.links:
        for end in link.ends:
            end.protocol = end.igp
    for node in draft.nodes:
        if "isis" in node.protocols and node.other_protocols:
            notes.left_out("isis, which shares a lab's router only with BGP", node.name)
            _keep_only(node, [each for each in node.protocols if each != "isis"])
    for link in draft.links:
        _choose_protocol(link, notes)
    for node, ends in draft.ends_by_node().items():
        in_use = [each for each in node.protocols if any(end.igp == each for _, end in ends)]
        if in_use or node.bgp:  # a protocol with no link does nothing
            _keep_only(node, in_use)
    counts = Counter(node.protocol for node in draft.nodes if node.protocol)
    draft.protocol = max(counts, key=counts.__getitem__, default=None)
    levels = {node.isis for node in draft.nodes if node.protocol == "isis" and node.isis}
    if len(levels) > 1 and {level.type for level in levels} != {"level-2"}:
        notes.changed("IS-IS has one level, and no areas")
    if any("rip" in node.protocols for node in draft.nodes):
        notes.changed("RIP uses all paths of equal length, where FRR keeps the first it hears", harmless=True)
    for link in draft.links:
        _settle_link(link, notes)
    _settle_ibgp(draft)


def _keep_only(node: Node, protocols: list[str]) -> None:
    if protocols[:1] != node.protocols[:1]:
        node.loopback_routed = False
    node.protocols = protocols


def _choose_protocol(link: Link, notes: Notes) -> None:
    for end in link.ends:
        end.routed &= end.protocol in end.node.protocols
    counts = Counter(end.igp for end in link.ends if end.igp)
    chosen = max(counts, key=counts.__getitem__, default=None)
    for end in (end for end in link.ends if end.igp not in (None, chosen)):
        notes.left_out(f"{end.igp} on a link that runs {chosen}", end.node.name)
        end.routed = False


def _settle_ibgp(draft: Draft) -> None:
    """What a lab must know to plan the source's sessions."""
    configured = [node for node in draft.nodes if node.bgp and node.config]
    for node in configured if len(configured) > MOST_NEIGHBORS // 2 else ():
        node.bgp = None  # its AS is only for the drawing, and the lab might refuse the mesh
    domains = draft.domains(*PROTOCOLS)
    for session in (each for each in draft.sessions if each.is_internal):
        for node, neighbor in session.sides.items():
            if node.bgp and neighbor.is_client:
                node.bgp.is_reflector = True
        if session.link and len({domains[node] for node in session.sides}) == 1:
            session.link.has_ibgp = True


def _settle_link(link: Link, notes: Notes) -> None:
    place, area = f"link {link}", link.area
    routed, speakers = [end for end in link.ends if end.is_routed], [end for end in link.ends if end.speaks]
    if link.igp == "ospf" and any(end.area not in (None, area) for end in routed):
        notes.changed(f"the ends of a link are in different areas; all are in {area}", place)
    if any(end.agreed != speakers[0].agreed for end in speakers):
        notes.changed("routers whose timers or keys differ are neighbours", place)
    elif any(end.agreed for end in speakers):
        notes.changed("timers and keys are the lab's", place, harmless=True)
    network = _network(speakers, place, notes)
    network = None if link.is_unnumbered else network  # a lab makes it point-to-point
    elects = len(speakers) > 1 and network is NetworkType.BROADCAST
    elects |= len(speakers) > 1 and network is None and len(link.ends) > 2
    if elects and all(end.priority is not None and end.priority <= 0 for end in speakers):
        notes.left_out("priorities with which no router could be the DR", place)
        elects = False
    for end in link.ends:
        end.area, end.network = area, network
        end.cost = within(end.cost, 1, 0xFFFF, "a cost", place, notes) if end.is_routed else None
        end.priority = (
            within(end.priority, 0, 255, "a priority", place, notes) if elects and end.speaks else None
        )


def _network(speakers: list[End], place: str, notes: Notes) -> NetworkType | None:
    stated = list(dict.fromkeys(end.network for end in speakers if end.network))
    if len(speakers) < 2 or not stated or speakers[0].igp == "rip":
        return None
    if len(stated) > 1:
        notes.changed(f"the ends of a link differ in network type; all are {stated[0]}", place)
    if stated[0] is NetworkType.POINT_TO_POINT and len(speakers) > 2:
        notes.changed("a point-to-point link of more than two routers is broadcast", place)
        return NetworkType.BROADCAST
    return stated[0]
