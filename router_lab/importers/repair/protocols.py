"""A lab runs one protocol, and the routers of a link agree on how."""

from __future__ import annotations

from collections import Counter

from router_agent.core.settings import NetworkType
from router_lab.importers.draft import Draft, End, Link
from router_lab.importers.notes import Notes
from router_lab.importers.repair.limits import within


def settle_protocols(draft: Draft) -> None:
    counts = Counter(node.protocol for node in draft.nodes if node.protocol)
    draft.protocol = max(counts, key=counts.__getitem__, default=None)
    notes = draft.notes
    for node in draft.nodes:
        if node.protocol not in (None, draft.protocol):
            notes.left_out(f"{node.protocol}, since a lab runs one protocol", node.name)
            node.protocol = node.daemon = None
    levels = {node.isis for node in draft.nodes if node.isis and node.protocol}
    if len(levels) > 1 and {level.type for level in levels} != {"level-2"}:
        notes.changed("IS-IS has one level, and no areas")
    if draft.protocol == "rip":
        notes.changed("RIP uses all paths of equal length, where FRR keeps the first it hears", harmless=True)
    for link in draft.links:
        _settle_link(link, notes)


def _settle_link(link: Link, notes: Notes) -> None:
    place, area = f"link {link}", link.area
    routed, speakers = [end for end in link.ends if end.is_routed], [end for end in link.ends if end.speaks]
    if any(end.area not in (None, area) for end in routed):
        notes.changed(f"the ends of a link are in different areas; all are in {area}", place)
    if any(end.agreed != speakers[0].agreed for end in speakers):
        notes.changed("routers whose timers or keys differ are neighbours", place)
    elif any(end.agreed for end in speakers):
        notes.changed("timers and keys are the lab's", place, harmless=True)
    network = _network(speakers, place, notes)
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
    if len(speakers) < 2 or not stated or speakers[0].node.protocol == "rip":
        return None
    if len(stated) > 1:
        notes.changed(f"the ends of a link differ in network type; all are {stated[0]}", place)
    if stated[0] is NetworkType.POINT_TO_POINT and len(speakers) > 2:
        notes.changed("a point-to-point link of more than two routers is broadcast", place)
        return NetworkType.BROADCAST
    return stated[0]
