"""Each node's neighbours and routes, once the network has converged."""

from __future__ import annotations

from collections.abc import Container
from functools import cached_property

from router_lab.analysis.bgp import Path
from router_lab.analysis.bgp.decision import Usable
from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.igp import Igps, igps_of
from router_lab.analysis.live import LiveNetwork
from router_lab.analysis.ospf import OspfRoutes
from router_lab.analysis.rounds import Oscillation
from router_lab.analysis.routes import Adjacency, Observed, Route, Table
from router_lab.analysis.tables import Tables, settled
from router_lab.topology import BgpSession, Interface, Plan, Protocol
from router_lab.topology.families import Address, Network


class ConvergedState:
    """The state of `plan` under `failures`. Of several, it is the one that fits what was `seen`.

    With the `healthy` state of the same plan, it takes from that what the failures do not touch, and BGP
    goes on from there.
    The IGPs give no routes to the subnets of the `ignored` links.
    """

    def __init__(
        self,
        plan: Plan,
        failures: FailureState | None = None,
        seen: Observed | None = None,
        *,
        healthy: ConvergedState | None = None,
        ignored: Container[str] = (),
    ) -> None:
        self.plan, self.failures, self._seen = plan, failures or FailureState(), seen or {}
        self._healthy = healthy
        self._live: LiveNetwork = LiveNetwork(
            plan, self.failures, healthy._live.ignored if healthy else ignored
        )
        self._igps: Igps = igps_of(self._live, healthy._igps if healthy else None)
        self.tracer = self._live.tracer

    @cached_property
    def _tables(self) -> Tables:
        return settled(self._live, self._igps, self._seen, self._healthy._tables if self._healthy else None)

    # Stable states

    @cached_property
    def has_choices(self) -> bool:
        """Whether more than one state may be right. That takes BGP, or a router with several IGPs."""
        return any(
            config.bgp or self._live.protocols(name)[1:] for name, config in self._live.running.items()
        )

    @cached_property
    def oscillations(self) -> list[Oscillation]:
        """The prefixes with no stable state. Their routes here are those of one moment."""
        if not self.has_choices:
            return []
        return [*self._tables.bgp.oscillations, *self._tables.restless]

    @cached_property
    def oscillating_prefixes(self) -> set[Network]:
        return {each.prefix for each in self.oscillations}

    # Neighbours

    def is_routing(self, name: str) -> bool:
        """Whether the node runs a daemon that speaks. The learned routes of any other are not judged."""
        return name in self._live.running

    def adjacencies(self, name: str) -> list[Adjacency]:
        """Of all its IGPs."""
        return [each for igp in self._igps.values() for each in igp.adjacencies.get(name, ())]

    def bgp_sessions(self, name: str) -> list[BgpSession]:
        """Those that must be up. In each the node is `local`."""
        peerings = self._tables.bgp.peerings if self.plan.sessions_of(name) else ()
        return [each.session for each in peerings if each.session.local.node == name]

    def virtual_addresses(self, end: Interface) -> set[Address]:
        return self._live.virtual_addresses(end)

    # Routes

    def protocol_routes(self, name: str) -> Table:
        """The daemon's own table. Its own prefixes have no hops."""
        return self._tables.learned(name)

    def routes(self, name: str) -> Table:
        """The routes that the node's kernel must use: connected, then static or learned by their distance."""
        return self._tables.kernel(name)

    def route_to(self, name: str, address: Address) -> Route | None:
        return self._tables.route_to(name, address)

    def bgp_path(self, name: str, prefix: Network) -> Path | None:
        """The router's best, even if another protocol's route beats it."""
        return self._tables.bgp.path(name, prefix)

    def spare_bgp_paths(self, name: str, prefix: Network) -> list[Usable]:
        return self._tables.bgp.spare_paths(name, prefix)

    def ospf_of(self, name: str) -> OspfRoutes | None:
        igp = self._igps.get(Protocol.OSPF)
        return self._tables.igp_routes(Protocol.OSPF).ospf if igp and name in igp.routers else None
