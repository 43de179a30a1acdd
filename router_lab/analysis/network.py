"""What each node of a plan must know, and where its packets must go."""

from __future__ import annotations

from functools import cached_property

from router_agent.core.settings import NetworkType
from router_lab.analysis.bgp.sessions import configured
from router_lab.analysis.converged import ConvergedState
from router_lab.analysis.ospf.speaker import runs_ospf6d
from router_lab.analysis.protection import Protection
from router_lab.analysis.routes import Observed
from router_lab.topology import BgpSession, Daemon, Interface, Protocol
from router_lab.topology.families import Address, Network, host_route


class Expected(ConvergedState):
    """A converged state as the checks use it: with what a daemon may leave out, its backups and its paths."""

    def fitted(self, seen: Observed) -> Expected:
        """The stable state that has these routes, or else one from which they differ."""
        return Expected(self.plan, self.failures, seen) if self.has_choices else self

    # Neighbours

    def may_go_unnoticed(self, end: Interface) -> bool:
        """RIP has no hellos. FRR and BIRD do not make themselves known where they have no route to offer."""
        node = self.plan.nodes[end.node]
        if node.daemon is Daemon.AGENT or node.protocol_on(end.name) is not Protocol.RIP:
            return False
        return all(
            prefix == end.address.network or any(hop.interface == end.name for hop in route.hops)
            for prefix, route in self._tables.igp_routes(Protocol.RIP).of(node.name).items()
        )

    @cached_property
    def optional_bgp_sessions(self) -> set[BgpSession]:
        """No IGP joins their loopbacks, so they bring no usable route. But TCP may get through another AS."""
        up = {each.session for each in self._tables.bgp.peerings} | self._tables.ended
        others = (each.session for each in configured(self._live) if each.session not in up)
        return {each for each in others if self._tables.transport.connects(each)}

    # Routes

    def optional_prefixes(self) -> set[Network]:
        """Those that a node may or may not have a route to.

        BIRD's OSPF advertises the address of an interface that has lost carrier, but not if that is shut.
        """
        nodes = self.plan.nodes
        of_bird = {
            host_route(end.address.ip)
            for end in self.tracer.no_carrier
            if not end.is_unnumbered
            if nodes[end.node].daemon is Daemon.BIRD and Protocol.OSPF in nodes[end.node].protocols
        }
        return self.oscillating_prefixes | of_bird | self._host_routes_of_ospf6d

    @cached_property
    def _host_routes_of_ospf6d(self) -> set[Network]:
        """FRR 10 advertises its own address on a point-to-point link, and FRR 8.4 does not."""
        return {
            host_route(own.address.ip)
            for node in self.plan.routers
            if runs_ospf6d(node)
            for own in self._live.interfaces(node)
            if node.protocol_on(own.name) is Protocol.OSPF and not own.is_unnumbered
            if (settings := node.settings_of(own.name)) and settings.network is NetworkType.POINT_TO_POINT
        }

    def may_lack(self, name: str) -> set[Network]:
        """The routes that the node's daemon is known to miss at times. If it has them, they must be right."""
        return ospf.may_lack(name) if (ospf := self.ospf_of(name)) else set()

    def may_keep(self, name: str) -> set[Network]:
        """The routes that are gone, and that the node's daemon is known to keep at times.

        ospf6d does so with the subnet of a link that was cut, though no LSA in its database has it.
        """
        if not runs_ospf6d(self.plan.nodes[name]):
            return set()
        return {end.address.network for end in self.tracer.no_carrier} - self.routes(name).keys()

    def uncertain_metrics(self, name: str) -> set[Network]:
        return ospf.uncertain_metrics() if (ospf := self.ospf_of(name)) else set()

    def may_omit_equal_paths(self, name: str) -> bool:
        """Whether any of the best next hops will do, in place of all of them.

        FRR leaves out a path that reaches a switch of its own through another router at the same cost.
        """
        daemon = self.plan.nodes[name].daemon
        if daemon is Daemon.FRR and (ospf := self.ospf_of(name)):
            return ospf.has_a_second_way_onto_a_link(name)
        return daemon is Daemon.CUSTOM

    # Backups

    @cached_property
    def protection(self) -> Protection:
        return Protection(self)

    # Paths

    @cached_property
    def _forbidden(self) -> set[tuple[str, str | Address]]:
        rules = self.plan.reachability
        return {(each.source, each.target) for each in rules if not each.must and not each.port}

    def reaches(self, source: str, target: str) -> bool:
        """Whether packets from `source` arrive at `target`'s address, whichever equal path they take.

        Under `must_not_reach` they do not: a firewall may stop them where there are routes. Nor can they be
        relied on while the target's prefix oscillates.
        """
        address = self.plan.nodes[target].address
        if {source, target} & self.failures.off or {(source, target), (source, address)} & self._forbidden:
            return False
        if any(address in prefix for prefix in self.oscillating_prefixes):
            return False
        return self.tracer.by_routes(source, address, {target}, self.route_to).arrives
