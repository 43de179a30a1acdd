"""One graph in namespaces, with one kind of daemon on every router."""

import time
from contextlib import ExitStack

import networkx as nx

from benchmarks.failover_suite.forwarding import Expectation, Forwarding, time_when_met
from tests.interop.harness import (
    Agent,
    Bird,
    Daemon,
    Frr,
    Interface,
    Network,
    Node,
    Settings,
    shortest_paths,
    wait_for,
)

DAEMONS: dict[str, type[Daemon]] = {"agent": Agent, "frr": Frr, "bird": Bird}
SETTINGS = Settings(hello=1, dead=4, bfd_ms=50, bfd_multiplier=3, redistribute_static=True, tunnels=True)

# The quiet before each event. It outlasts MinLSArrival, and for BIRD its fixed MinLSInterval of 5 s.
REST = {Agent: 1.2, Frr: 1.2, Bird: 6.0}


class Testbed:
    settings = SETTINGS

    def __init__(
        self, graph: nx.Graph, kind: type[Daemon], cleanup: ExitStack, is_ipv6: bool = False
    ) -> None:
        self.graph = graph
        self.kind = kind
        self.network = cleanup.enter_context(Network())
        self.network.is_ipv6 = is_ipv6
        self.nodes = {vertex: self.network.node(f"R{vertex}") for vertex in sorted(graph)}
        for one, other, cost in sorted(graph.edges(data="weight")):
            self.network.cable(self.nodes[one], self.nodes[other], cost=cost)
        self.daemons = [kind(node, self.settings) for node in self.network.nodes]
        self.forwarding = {node: Forwarding(node) for node in self.network.nodes}
        for daemon in self.daemons:
            daemon.write_configuration()
            cleanup.callback(self.forwarding[daemon.node].close)

    def start(self) -> float:
        """Seconds from the launch of the first daemon until every router has its route to every other."""
        for daemon in self.daemons:
            daemon.kill()
            for protocol in ("ospf", "bird"):
                self.flush(daemon.node, protocol)
            daemon.node.ip("nexthop flush")
            daemon.node.run("ip", "link", "delete", "repair0", check=False)
        expectations = self.expectations()
        started = time.monotonic()
        if self.kind is Frr:  # all zebras first, so that none is waited for
            for daemon in self.daemons:
                daemon.launch_zebra()
            for daemon in self.daemons:
                daemon.launch_protocols()
        else:
            for daemon in self.daemons:
                daemon.launch()
        return time_when_met(expectations) - started

    def flush(self, node: Node, protocol: str) -> None:
        node.run("ip", "-6" if node.is_ipv6 else "-4", "route", "flush", "proto", protocol)

    def expectations(self) -> list[Expectation]:
        """The shortest paths between all loopbacks, on the links that work now."""
        return [
            Expectation(self.forwarding[node], prefix.partition("/")[0], gateways)
            for node, table in shortest_paths(self.network, self.network.nodes).items()
            for prefix, gateways in table.items()
        ]

    def wait_until_watched(self, interfaces: list[Interface]) -> None:
        """Until these interfaces have a full neighbour and a BFD session that is up."""
        for near in interfaces:
            far = next(end.address for end in near.segment.interfaces if end is not near)
            daemon = near.node.daemon
            wait_for(
                lambda daemon=daemon, far=far: (
                    far in daemon.full_neighbors() and daemon.bfd_sessions().get(far) == "up"
                ),
                f"{daemon} to watch {far}",
            )

    def settle(self) -> None:
        self.wait_until_watched([interface for node in self.network.nodes for interface in node.interfaces])
        time_when_met(self.expectations())
        self.rest()

    def rest(self, since: float | None = None) -> None:
        """Quiet that began at an earlier monotonic time counts."""
        time.sleep(max(0, REST[self.kind] - (time.monotonic() - since if since else 0)))
