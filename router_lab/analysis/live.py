"""What is left of a plan under failures, before any protocol has run."""

from __future__ import annotations

from collections.abc import Container, Iterator

from router_agent.core.settings import AnyProtocol, Config, NetworkType, Redistribute
from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.paths import Tracer
from router_lab.analysis.routes import BGP, DISCARD, Hop, Route, Table
from router_lab.analysis.statics import best_static_routes
from router_lab.analysis.vrrp import masters
from router_lab.topology import Daemon, Interface, Node, Plan, Protocol
from router_lab.topology.families import Address, Network, default_route, host_route


class LiveNetwork:
    """The IGPs leave out the subnets of the `ignored` links, for a caller that asks for no route to them."""

    def __init__(self, plan: Plan, failures: FailureState, ignored: Container[str] = ()) -> None:
        self.plan, self.failures, self.ignored = plan, failures, ignored
        self.default = default_route(plan.family)
        self._masters = masters(plan, failures)
        self.tracer = Tracer(plan, failures, self.virtual_addresses)
        halted = failures.off | failures.silent
        self.running = {
            node.name: node.routing for node in plan.routers if node.routing and node.name not in halted
        }

    def protocols(self, name: str) -> list[AnyProtocol]:
        """Those of a running router that carry the plan's family."""
        igps = self.plan.nodes[name].protocols
        return [each for each in self.running[name].protocols if each == BGP or Protocol(each) in igps]

    def virtual_addresses(self, end: Interface) -> set[Address]:
        """The address that an interface holds as the VRRP master of its link, if it is that."""
        vrrp = self.plan.links[end.link].vrrp
        return {vrrp.address.ip} if vrrp and end in self._masters else set()

    def interfaces(self, node: Node) -> list[Interface]:
        """Those with carrier."""
        return [own for own in node.interfaces if own not in self.tracer.no_carrier]

    def subnets(self, node: Node) -> dict[str, Network]:
        """Of each interface that works, the loopback too."""
        found = {own.name: own.address.network for own in self.interfaces(node) if is_routable(own)}
        return found | {"lo": host_route(node.loopback)} if node.loopback else found

    def static_routes(self, node: Node, learned: Container[Network] | None = None) -> Table:
        """Those in use. A floating one is so only if the `learned` prefixes are known, and lack it."""
        routes = (r for r in node.routes if not r.floats or (learned is not None and r.to not in learned))
        return best_static_routes(routes, {own.name for own in self.interfaces(node)}) if node.routes else {}

    def own_offers(self, node: Node, config: Config) -> Iterator[Network]:
        """What a router redistributes whatever it learns. `config` is as the receiving protocol sees it."""
        if config.default_originate and (
            config.default_originate_always or self.default in self.static_routes(node)
        ):
            yield self.default
        if Redistribute.CONNECTED in config.redistribute:
            listed = {own.name for own in config.interfaces}
            yield from (subnet for name, subnet in self.subnets(node).items() if name not in listed)
        if Redistribute.STATIC in config.redistribute:
            yield from (prefix for prefix in self.static_routes(node) if prefix != self.default)

    def kernel_table(self, name: str, rib: Table) -> Table:
        """Connected routes, then static or learned ones by their distance, and last those that discard."""
        node = self.plan.nodes[name]
        live = self.interfaces(node)
        left_out = {host_route(own.address.ip) for own in live}
        if node.daemon is Daemon.FRR:  # the lab keeps the host routes of its multipoint links from its kernel
            left_out |= {
                host_route(end.address.ip)
                for own in node.interfaces
                if (settings := node.settings_of(own.name))
                and settings.network is NetworkType.POINT_TO_MULTIPOINT
                for end in self.plan.links[own.link].ends
            }
        hopless = {prefix: route for prefix, route in rib.items() if not route.hops}
        table = dict(rib)  # a copy hashes no prefix again, which is most of the cost of a table
        for prefix in left_out.union(hopless):
            table.pop(prefix, None)
        # A halted daemon may have left its routes in the kernel, in front of the floating ones.
        table |= self.static_routes(node, None if name in self.failures.silent else table)
        for own in (own for own in live if not own.is_unnumbered):
            table[own.address.network] = Route("connected", 0, frozenset({Hop(own.name, None)}))
        discards = {prefix: route for prefix, route in hopless.items() if route.source == DISCARD}
        return discards | table if discards else table


def is_routable(end: Interface) -> bool:
    """Whether it has an address that is not link-local. An unnumbered end has one only in IPv4."""
    return not end.is_unnumbered or end.address.version == 4
