"""An area: its interfaces, its database, and the graph that the database describes (§6)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.core.settings import AreaSettings
from router_agent.protocols.ospf.graph import Graph
from router_agent.protocols.ospf.lsa import OPTION_EXTERNAL, LinkStateId, Lsa, LsaKey, LsaType, SummaryBody
from router_agent.protocols.ospf.lsdb import Database
from router_agent.protocols.ospf.spf import FirstHop, Tree
from router_agent.protocols.ospf.states import InterfaceState

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.interface import Interface

_AREA_SCOPE = (LsaType.ROUTER, LsaType.NETWORK, LsaType.SUMMARY, LsaType.ASBR_SUMMARY, LsaType.OPAQUE_AREA)
_AS_SCOPE = (LsaType.EXTERNAL, LsaType.OPAQUE_AS)


class Area:
    def __init__(self, instance: Instance, settings: AreaSettings) -> None:
        self.instance = instance
        self.id = settings.id
        self.settings = settings
        self.options = 0 if settings.stub else OPTION_EXTERNAL
        self.interfaces: list[Interface] = []
        self.database = Database(instance, self.interfaces, self._lsa_changed, self.options)
        self.scopes = {kind.value: self.database for kind in _AREA_SCOPE}
        if not settings.stub:  # §3.6
            self.scopes |= {kind.value: instance.database for kind in _AS_SCOPE}

        self.graph = Graph()
        self.summaries: dict[LsaKey, SummaryBody] = {}  # of other routers
        self.first_hops: tuple[FirstHop, ...] = ()
        self.transit_networks: set[LinkStateId] = set()  # those that we advertise, by designated router
        self.tree = Tree(instance.router_id, {}, ())

    @property
    def is_active(self) -> bool:
        return any(interface.state is not InterfaceState.DOWN for interface in self.interfaces)

    def _lsa_changed(self, old: Lsa | None, new: Lsa) -> None:
        """Have recalculated what the new contents bear on, and no more (§13.2)."""
        kind, lsa_id, advertiser = new.key
        is_ours = advertiser == self.instance.router_id
        # Our own vertex comes straight from the interfaces, so our routes never wait for our LSA.
        if kind == LsaType.NETWORK or (kind == LsaType.ROUTER and lsa_id == advertiser and not is_ours):
            self.instance.scheduler.vertex_changed(self, self.graph.learn(new))
            if any(interface.former_dr for interface in self.interfaces):
                self.instance.advertisements.area_changed(self)
        elif isinstance(new.body, SummaryBody) and not is_ours:
            if new.flushed:
                del self.summaries[new.key]
            else:
                self.summaries[new.key] = new.body
            self.instance.scheduler.offer_changed(old, new)
