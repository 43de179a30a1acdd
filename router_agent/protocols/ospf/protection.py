"""Backups through tunnels, as the rest of OSPF sees them. It is loaded only where tunnels are on."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING

from router_agent.core.addresses import AreaId, Prefix, RouterId
from router_agent.core.engine import Encapsulation, NextHop
from router_agent.core.tunnels import TunnelEnd, TunnelWay
from router_agent.protocols.ospf.border_turns import BorderTurns
from router_agent.protocols.ospf.constants import MAX_LINK_METRIC, MIN_LS_ARRIVAL, ORDER_ROUND
from router_agent.protocols.ospf.lsa import Lsa
from router_agent.protocols.ospf.repairs import Repairs
from router_agent.protocols.ospf.spf import FirstHop, Tree
from router_agent.protocols.ospf.transition import Backups, Transition
from router_agent.protocols.ospf.tunnel_ends import (
    TUNNEL_END_TLV,
    Announcement,
    announcement_in,
    by_forced_hop_id,
    ends_in,
    own_address,
)

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.instance import Instance

# Seconds
_BACKUPS_DELAY = ORDER_ROUND + 0.05  # so that a new link, which comes in three steps, costs one calculation
# For which we say that we have not repaired a link. Any sooner, FRR and BIRD would drop the LSA that ends it.
# Any later, the others would not wait for us after the next failure either.
_URGENT_TIME = MIN_LS_ARRIVAL + 0.5


class Protection:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.transition = Transition(instance, self._tell_the_others)
        self.border_turns = BorderTurns(instance)
        self._backups: dict[Area, Backups] = {}
        self._end: TunnelEnd | None = None  # as the driver knows it
        self._urgent = instance.clock.timer(instance.advertisements.describe_name)

    @property
    def backups_delay(self) -> float:
        """Choosing backups while the routers take turns would make some of them late."""
        return _BACKUPS_DELAY + self.transition.time_left

    def tlvs(self) -> dict[int, bytes]:
        """For our Router Information LSA."""
        address = own_address(self._instance)
        if address is None or self._instance.lifecycle.is_leaving:
            return {}
        return {TUNNEL_END_TLV: Announcement(address, self._urgent.running).encode()}

    def learn(self, old: Lsa | None, new: Lsa) -> None:
        """Another router's Router Information LSA has changed."""
        before, after = (announcement_in(lsa, self._instance.version.family) for lsa in (old, new))
        if after is None or after.is_urgent:
            self.transition.hurry(new.key[2])
        if (before and before.address) != (after and after.address):
            self._instance.scheduler.backups_changed()

    def review_static(self, changed: Collection[Prefix]) -> None:
        """Static routes have come or gone. Only one that holds a tunnel end's address matters."""
        ends = (told.address for area in self._instance.areas.values() for told in ends_in(area).values())
        if any(prefix in changed for address in ends for prefix in Prefix.covering(address)):
            self._instance.scheduler.backups_changed()

    def recalculate(self, before: Mapping[Area, Tree]) -> None:
        """Derive the routes, now that these areas have other trees than they had."""
        for area, old in before.items():
            self.transition.begin(area, old, self._backups.pop(area, None))
        with self.border_turns.calculating({area.id for area in before}):
            self._instance.table.recalculate()
        self.transition.calculated()

    def holders(self) -> list[BorderTurns | Transition]:
        """Those that may now keep a new route from the driver."""
        both: list[BorderTurns | Transition] = [self.border_turns, self.transition]
        return [each for each in both if each.is_active]

    def repairs(self, overlapping: Collection[AreaId]) -> dict[AreaId, Repairs]:
        """Begin to choose the backups. With no address of our own, no area has repairs."""
        instance, address = self._instance, own_address(self._instance)
        self._describe_end()
        if address is None:
            family = instance.version.family.replace("ip", "IP")
            text = f"no {family} tunnels: no loopback or passive interface of OSPF has an address"
            instance.notice(logging.WARNING, text, "ospf tunnel_address")
            return {}
        areas = instance.areas.values()
        return {area.id: Repairs(area, address, may_change_area=area.id in overlapping) for area in areas}

    def finish(self, repairs: Mapping[AreaId, Repairs]) -> None:
        """Every route has its backup. Those of our own subnets are kept for when their links fail."""
        instance = self._instance
        subnets: dict[AreaId | None, dict[Prefix, NextHop]] = {area: {} for area in repairs}
        routed = {hop.next_hop.interface for hop in self._first_hops()}
        for prefix, path in instance.table.paths.shared_subnets.items():
            own = repairs.get(path.area) if path.area is not None else None
            if own and path.next_hops[0].interface in routed and (backup := own.backup_for_subnet(path)):
                subnets[path.area][prefix] = backup
        areas = ((instance.areas[area], each) for area, each in repairs.items())
        self._backups = {area: Backups(area.tree, subnets[area.id], each.crossing) for area, each in areas}
        self.border_turns.areas = {area.id for area in self._backups if _has_only_ends(area)}

    def way_of(self, tunnel: Encapsulation) -> TunnelWay | None:
        for area in self._instance.areas.values():
            for end, told in ends_in(area).items():
                if told.address == tunnel.remote:
                    graphs = (each.graph.vertices for each in self._instance.areas.values())
                    routers = {RouterId(vertex) for graph in graphs for vertex in graph if vertex >= 0}
                    return TunnelWay(end, by_forced_hop_id(routers).get(tunnel.id))
        return None

    def close(self) -> None:
        self.border_turns.close()
        self.transition.give_up()
        self._urgent.stop()
        if self._end:
            self._instance.emit(TunnelEnd(self._end.family))

    def _tell_the_others(self) -> None:
        was_told = self._urgent.running
        self._urgent.start(_URGENT_TIME)
        if not was_told:
            self._instance.advertisements.describe_name()

    def _first_hops(self) -> Iterator[FirstHop]:
        areas = self._instance.areas.values()
        return (hop for area in areas for hop in area.first_hops if not hop.is_virtual)

    def _describe_end(self) -> None:
        instance = self._instance
        end = TunnelEnd(instance.version.family)
        if address := own_address(instance):
            worst_first = sorted(self._first_hops(), key=_rank_as_forced_hop, reverse=True)
            hops = {hop.router: hop.next_hop for hop in worst_first}
            routing = (i for i in instance.interfaces.values() if not (i.settings.passive or i.link.loopback))
            ends = (told for area in instance.areas.values() for told in ends_in(area).values())
            end = end._replace(
                address=address,
                sources=frozenset(told.address for told in ends),
                interfaces=frozenset(interface.name for interface in routing if not interface.is_virtual),
                forced_hops={hop_id: hops[router] for hop_id, router in by_forced_hop_id(hops).items()},
            )
        if end != self._end:
            self._end = end
            instance.emit(end)


def _has_only_ends(area: Area) -> bool:
    """To wait for a router that does not wait would make a loop last."""
    return {vertex for vertex in area.tree.distance if vertex >= 0} <= {area.tree.root, *ends_in(area)}


def _rank_as_forced_hop(hop: FirstHop) -> tuple[bool, bool, int, NextHop]:
    """A network may be the very link that has failed."""
    return hop.cost >= MAX_LINK_METRIC, hop.network is not None, hop.cost, hop.next_hop
