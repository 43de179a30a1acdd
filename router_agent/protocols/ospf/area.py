"""An area: its interfaces, its database, and the graph that the database describes (§6)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.core.addresses import Address
from router_agent.core.settings import AreaSettings
from router_agent.protocols.ospf.constants import LS_INFINITY
from router_agent.protocols.ospf.graph import NetworkId
from router_agent.protocols.ospf.lsa import OPTION_EXTERNAL, OPTION_NSSA, Lsa, LsaKey, Scope, Summary
from router_agent.protocols.ospf.lsdb import Database
from router_agent.protocols.ospf.spf import FirstHop, Tree
from router_agent.protocols.ospf.states import InterfaceState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.interface import Interface
    from router_agent.protocols.ospf.virtual_link import VirtualLink


class Area:
    def __init__(self, instance: Instance, settings: AreaSettings) -> None:
        self.instance = instance
        self.id = settings.id
        self.settings = settings
        self.options = OPTION_EXTERNAL * settings.is_normal | OPTION_NSSA * settings.nssa
        self.interfaces: list[Interface] = []
        self.virtual_links: list[VirtualLink] = []  # that cross it. They are interfaces of the backbone.
        self.endpoint: tuple[Interface, Address] | None = None  # of those, and who advertises it
        self.database = Database(instance, self.interfaces, self._lsa_changed, self.options & OPTION_EXTERNAL)
        self.databases = {Scope.AREA: self.database}
        if settings.nssa:
            self.databases[Scope.NSSA] = self.database
        if settings.is_normal:  # §3.6
            self.databases[Scope.AS] = instance.database

        self.graph = instance.version.graph(instance.router_id)
        self.summaries: dict[LsaKey, Summary] = {}  # of other routers
        self.first_hops: tuple[FirstHop, ...] = ()
        self.transit_networks: set[NetworkId] = set()  # those that we advertise
        self.tree = Tree(instance.router_id, {}, ())

    @property
    def is_active(self) -> bool:
        return any(interface.state is not InterfaceState.DOWN for interface in self.interfaces)

    def _lsa_changed(self, old: Lsa | None, new: Lsa) -> None:
        """Have recalculated what the new contents bear on, and no more (§13.2)."""
        instance, version = self.instance, self.instance.version
        kind, _, advertiser = new.key
        if kind in version.topology_types:
            for change in self.graph.learn(old, new):
                instance.scheduler.vertex_changed(self, change)
                if any(interface.former_network for interface in self.interfaces):
                    instance.advertisements.area_changed(self)
        elif advertiser == instance.router_id:
            return
        elif kind in (version.summary_type, version.boundary_summary_type):
            before, summary = self.summaries.pop(new.key, None), version.summary(new)
            if not new.flushed:
                self.summaries[new.key] = summary
            metrics = before.metric if before else LS_INFINITY, LS_INFINITY if new.flushed else summary.metric
            protection, to = instance.protection, summary.destination
            has_own_turn = protection and self.id in protection.border_turns.areas and not new.flushed
            if has_own_turn or not instance.scheduler.offer_changed(advertiser, to, *metrics):
                instance.scheduler.prefixes_changed()
        elif kind == version.nssa_type and instance.nssas:
            instance.nssas.learn(self, old, new)
        elif instance.protection and new.key[:2] == (version.name_types[Scope.AREA], version.name_id):
            instance.protection.learn(old, new)
