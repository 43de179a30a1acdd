"""From the routes before a link's failure to those after it, with no micro-loop (RFC 6976, RFC 8333).

The new routes are calculated at once, but the driver keeps the old ones until this router's turn. Those that
used the link go by their backups meanwhile, so the old paths of all the routers still deliver.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.addresses import AreaId, Prefix, RouterId
from router_agent.core.engine import NextHop, Route
from router_agent.protocols.ospf.constants import ORDER_ROUND
from router_agent.protocols.ospf.externals import Forwarding
from router_agent.protocols.ospf.graph import VertexId
from router_agent.protocols.ospf.lsa import FLAG_VIRTUAL
from router_agent.protocols.ospf.paths import PathType
from router_agent.protocols.ospf.spf import Tree
from router_agent.protocols.ospf.tunnel_ends import ends_in
from router_agent.protocols.ospf.turns import AreaLink, lost_hops, lost_links, order_after

if TYPE_CHECKING:
    from router_agent.protocols.ospf.area import Area
    from router_agent.protocols.ospf.instance import Instance


class Backups(NamedTuple):
    """What is known of an area's backups, beside the routes that have them."""

    tree: Tree  # that they were chosen on
    of_subnets: Mapping[Prefix, NextHop]  # our own, which have none while they are connected
    crossing: Collection[tuple[str, NextHop]]  # those that survive only our own port's loss, by interface


class Transition:
    def __init__(self, instance: Instance, on_unrepaired: Callable[[], None]) -> None:
        self._instance, self._on_unrepaired = instance, on_unrepaired
        self._failures: set[tuple[AreaId, AreaLink]] = set()  # that some router may still be waiting on
        self._lost: set[NextHop] = set()
        self._networks: set[str] = set()  # the interfaces of those that crossed a broadcast network
        self._backups: Backups | None = None  # None: they cannot be trusted for this failure
        self._has_port = False  # we are still on the network on which a neighbour was lost
        self._may_wait = False
        self._relied_on: frozenset[VertexId] = frozenset()
        self._kept: dict[Prefix, tuple[NextHop, ...]] = {}  # with the next hops that they will get
        self._is_taking_up = False
        self._turn = instance.clock.timer(self.release)
        self._end = instance.clock.timer(self._forget)

    @property
    def is_active(self) -> bool:
        return self._is_taking_up or bool(self._kept)

    @property
    def time_left(self) -> float:
        """Until the last router's turn."""
        due = self._end.due if len(self._failures) == 1 else None
        return max(due - self._instance.clock.now, 0) if due else 0

    def begin(self, area: Area, old: Tree, backups: Backups | None) -> None:
        """An area has a new tree, and the routes are about to follow."""
        if not (links := lost_links(old, area.tree)):
            return
        hops = lost_hops(old, area.tree)
        if not self._failures:
            self._backups = backups if backups and backups.tree is old else None
        self._failures |= {(area.id, link) for link in links}
        self._lost |= {hop.next_hop for hop in hops}
        self._networks |= {hop.next_hop.interface for hop in hops if hop.network is not None}
        self._is_taking_up = True
        if len(self._failures) > 1 or any(hop.is_virtual for hop in hops):
            self._backups, self._may_wait = None, False
            self._end.start(ORDER_ROUND)
            return
        ends, (link,) = ends_in(area), links
        own, last, self._relied_on = order_after(link, old, ends)
        are_waiting = all((end := ends.get(RouterId(v))) and not end.is_urgent for v in self._relied_on)
        # The backbone's routes over a virtual link follow its transit area's tree, and have no repair.
        is_transit = any(vertex.flags & FLAG_VIRTUAL for vertex in old.vertices.values())
        self._may_wait = own > 0 and are_waiting and not is_transit
        self._has_port = any(hop.network in area.graph.edges(old.root) for hop in hops)
        # To the others, the loss of one of two parallel links is only a change of cost.
        self._turn.start(max(own, ORDER_ROUND * bool(self._lost)))
        self._end.start(max(last, ORDER_ROUND))

    def calculated(self) -> None:
        was_taking_up, self._is_taking_up = self._is_taking_up, False
        if was_taking_up and len(self._failures) > 1:
            self.give_up()

    def hurry(self, router: RouterId) -> None:
        """A router says that it is not waiting."""
        if router in self._relied_on:
            self.give_up()

    def give_up(self) -> None:
        if self._kept and self._lost:
            self._on_unrepaired()
        self.release()

    def release(self) -> None:
        kept, self._kept = self._kept, {}
        self._turn.stop()
        self._instance.table.publish_again(kept)

    def meanwhile(self, prefix: Prefix, old: Route | None, new: Forwarding | None) -> Forwarding | None:
        """What the driver is to have in place of a new route. One that changes for another cause moves on."""
        awaited = self._kept.pop(prefix, None)
        if old is None or new is None or new.source in (PathType.CONNECTED, PathType.DISCARD):
            return new
        if not (self._is_taking_up or awaited == new.next_hops) or old.source == PathType.DISCARD:
            return new
        hops, backup = tuple(hop for hop in old.next_hops if hop not in self._lost), old.backup
        if old.source == PathType.CONNECTED or not hops:
            if (repair := self._repair_of(old, new)) is None:
                return new
            source = new.source if old.source == PathType.CONNECTED else old.source
            kept = Forwarding(old.metric, source, (repair,), None, old.tag)
        elif awaited is not None or (self._may_wait and new.source == old.source):
            kept = Forwarding(old.metric, old.source, hops, None if backup in self._lost else backup, old.tag)
        else:
            return new
        self._kept[prefix] = new.next_hops
        return kept

    def _repair_of(self, old: Route, new: Forwarding) -> NextHop | None:
        interface, backups, repair = old.next_hops[0].interface, self._backups, old.backup
        if old.source == PathType.CONNECTED:
            if all(hop.interface != interface for hop in self._lost):
                return None
            repair = backups.of_subnets.get(old.prefix) if backups else None
        may_cross = self._has_port and backups and (interface, repair) in backups.crossing
        if backups and repair and repair not in self._lost and not may_cross:
            self._instance.counters["routes_repaired"] += 1
            return repair
        if old.source != PathType.CONNECTED or self._may_have_hosts(old):
            self._on_unrepaired()
        return None

    def _may_have_hosts(self, subnet: Route) -> bool:
        """A cable's own subnet goes with the cable. To hurry for it would let the other routes loop."""
        return not subnet.prefix.holds_two_at_most and subnet.next_hops[0].interface in self._networks

    def _forget(self) -> None:
        self.release()
        self._failures, self._lost, self._networks = set(), set(), set()
        self._relied_on, self._backups = frozenset(), None
