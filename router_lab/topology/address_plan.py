"""All that a topology has once for each family: subnets, addresses, VRRP, BGP sessions and static routes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from router_lab.files.yaml_file import YamlFile
from router_lab.topology.addressing import Addressing
from router_lab.topology.bgp import BgpSession
from router_lab.topology.bgp_sessions import Sessions
from router_lab.topology.families import Family
from router_lab.topology.gateways import with_vrrp
from router_lab.topology.machines import Machines
from router_lab.topology.plan import Interface, StaticRoute
from router_lab.topology.schema import TopologySpec
from router_lab.topology.static_routes import StaticRoutes


class AddressPlan:
    def __init__(
        self,
        file: YamlFile,
        spec: TopologySpec,
        link_names: Sequence[str],
        machines: Machines,
        family: Family,
    ) -> None:
        addressing = Addressing(file, spec, link_names, family)
        self.family, self.loopbacks, self._machines = family, addressing.loopbacks, machines
        self.links = with_vrrp(file, spec, machines.with_kind_and_mtu(addressing.links()), machines.emulated)
        self.interfaces: dict[str, list[Interface]] = defaultdict(list)
        for link in self.links.values():
            for end in link.ends:
                self.interfaces[end.node].append(end)
        self.sessions = Sessions(file, spec, self.links, self.loopbacks, family).all()
        self.sessions_of: dict[str, list[BgpSession]] = defaultdict(list)
        for session in self.sessions:
            self.sessions_of[session.local.node].append(session)
            self.sessions_of[session.remote.node].append(session.reversed())
        self._static_routes = StaticRoutes(file, spec, self.links, family)

    def routes_of(self, name: str) -> tuple[StaticRoute, ...]:
        routes = self._static_routes.of(name, self.interfaces[name], self.sessions_of[name])
        links, loopbacks = self.links.values(), self.loopbacks.values()
        return self._machines.static_routes(name, routes, links, loopbacks, self.family)
