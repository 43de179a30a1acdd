"""The whole network at one moment: every node's routes, addresses and sessions, in all families."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from router_lab.analysis import FailureState
from router_lab.analysis.paths import Tracer, longest_match
from router_lab.observe import kernel
from router_lab.observe.kernel import KernelRoute
from router_lab.observe.sessions import DaemonState, Timers, daemon_state
from router_lab.remote.parallel import for_each
from router_lab.remote.ssh import Hosts
from router_lab.topology import Plan
from router_lab.topology.families import Address, Network


@dataclass(frozen=True)
class Snapshot:
    """A node without power is in none of these, and a halted daemon is not in `daemons`."""

    routes: Mapping[str, Mapping[Network, KernelRoute]]  # those in use
    addresses: Mapping[str, frozenset[Address]]
    daemons: Mapping[str, DaemonState] = field(default_factory=dict)

    @property
    def timers(self) -> Timers:
        return Timers.longest(state.timers for state in self.daemons.values())

    def holders(self, address: Address) -> set[str]:
        return {name for name, held in self.addresses.items() if address in held}

    def route_to(self, name: str, address: Address) -> KernelRoute | None:
        return longest_match(self.routes.get(name, {}), address)

    def tracer(self, plan: Plan, failures: FailureState | None = None) -> Tracer:
        """Linux answers ARP for any of its addresses, on any interface. `plan` is one family's view."""
        return Tracer(plan, failures, held=lambda end: self.addresses.get(end.node, ()))

    def leads_to(self, tracer: Tracer, source: str, address: Address) -> bool:
        return tracer.by_routes(source, address, self.holders(address), self.route_to).arrives


def routes_in_use(
    plan: Plan, name: str, table: Mapping[Network, list[KernelRoute]]
) -> dict[Network, KernelRoute]:
    return {prefix: routes[0] for prefix, routes in kernel.of_the_lab(plan.nodes[name], table).items()}


def take_snapshot(plan: Plan, hosts: Hosts, failures: FailureState, *, with_daemons: bool) -> Snapshot:
    def addresses(name: str) -> frozenset[Address]:
        found = (some for family in plan.families for some in kernel.addresses(hosts[name], family).values())
        return frozenset(each.ip for some in found for each in some if not each.ip.is_loopback)

    def routes(name: str) -> dict[Network, KernelRoute]:
        tables = (kernel.routes(hosts[name], family) for family in plan.families)
        return routes_in_use(plan, name, {prefix: some for table in tables for prefix, some in table.items()})

    def daemon(name: str) -> DaemonState:
        return daemon_state(plan.nodes[name], hosts[name])

    up = [name for name in plan.nodes if name not in failures.off]
    running = [node.name for node in plan.routers if node.name not in failures.off | failures.silent]
    asked = running if with_daemons else []
    return Snapshot(for_each(routes, up), for_each(addresses, up), for_each(daemon, asked))
