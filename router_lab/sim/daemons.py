"""The agent's engines on a simulated network: their packets, and what each fault does to them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import Converged, Datagram, Output, Peer, Route, RouteChanges, Stopped
from router_agent.core.redistribution import connected_prefixes, offered_prefixes
from router_agent.core.settings import RoutingProtocol
from router_agent.protocols.gossip import GossipEngine
from router_agent.protocols.ospf import OspfEngine
from router_agent.protocols.registry import PROTOCOLS, AgentEngine
from router_agent.protocols.rip.engine import JITTER, RipEngine
from router_agent.simulation import Node, Port
from router_agent.simulation.simulation import engine_for
from router_agent.simulation.world import TICK_TIME
from router_lab.analysis import FailureState
from router_lab.scenarios import Delay, How, Lose
from router_lab.scenarios.faults import halts_of
from router_lab.sim.databases import gossip_graph, ospf_graphs
from router_lab.sim.dijkstra import Graph
from router_lab.sim.network import Network, as_prefix
from router_lab.sim.setup import MAX_ROUTERS, Belief, Setup, Turn
from router_lab.topology import Plan

_BOOT_SPREAD = 0.1  # seconds within which the routers boot, unless in lock-step
_IP_HEADER, _UDP_HEADER = 20, 8

# A router that computes in no time passes on each piece of news alone, and calculates its routes after each.
# At the cold start of a large network that is millions of packets and routes, so there routers take time.
LARGE = 50  # routers
_MEAN_HESITATION = 0.005  # seconds until a router acts on news; it varies, so that news catches up with news
_LONGEST_CALCULATION_GAP = 2.5  # seconds between a link-state router's calculations, in the largest network


class AgentNetwork(Network):
    def __init__(self, plan: Plan, setup: Setup) -> None:
        super().__init__(plan, setup)
        timers = [config.timers for config in self.routers.values()]
        self.interval = max(each.interval for each in timers)
        self.quiet = max(each.silence for each in timers) + 2 * self.interval + 10
        is_udp = bool(PROTOCOLS[RoutingProtocol(plan.protocol)].transport.port)
        self.header_bytes = _IP_HEADER + _UDP_HEADER * is_udp
        self._turn: Turn | None = None
        self._hesitation = 0.0
        self._halted: dict[str, How] = {}
        self._engines: dict[str, AgentEngine] = {}  # frozen ones too
        self._left_behind: dict[str, dict[Prefix, Route]] = {}  # in the kernel, by a daemon that was killed
        self._bursts: dict[str, list[Datagram]] = {}  # by interface, of the router that is being served

    def boot(self) -> None:
        is_large = len(self.routers) > LARGE
        for name in self.routers:
            beliefs = [belief for belief in self.setup.beliefs if belief.via.local.node == name]
            delay = 0 if self.setup.lock_step or is_large else self.random.uniform(0, _BOOT_SPREAD)
            self.after(delay, partial(self._launch, name, beliefs))
        if is_large:
            keeps_step = self.setup.lock_step and self.plan.protocol == RoutingProtocol.RIP
            gap = _LONGEST_CALCULATION_GAP * (len(self.routers) / MAX_ROUTERS) ** 2  # as the work grows
            self.after(0, partial(self._pace, 0 if keeps_step else _MEAN_HESITATION, gap))

    def _pace(self, hesitation: float, calculation_gap: float) -> None:
        self._hesitation, self.tick_time = hesitation, TICK_TIME
        for engine in self._engines.values():
            if isinstance(engine, GossipEngine):
                engine.calculation_gap = calculation_gap
            elif isinstance(engine, OspfEngine) and engine.instance:
                engine.instance.scheduler.calculation_gap = calculation_gap

    def table(self, name: str) -> Mapping[Prefix, Route]:
        """The daemon's routes in the kernel. A new daemon sweeps its forerunner's once it has converged."""
        routes = self.nodes[name].routes
        return left_behind | routes if (left_behind := self._left_behind.get(name)) else routes

    def link_state(self, name: str) -> Mapping[str | None, Graph]:
        match self.nodes[name].process:
            case OspfEngine() as engine:
                return dict(ospf_graphs(engine, self.routers))
            case GossipEngine() as engine if engine.is_running:
                return {None: gossip_graph(engine, self.routers)}
        return {}

    def give_turn(self, turn: Turn) -> None:
        speaker, self._turn = self.nodes[turn.speaker], turn
        if isinstance(speaker.process, RipEngine):
            for end in self.plan.nodes[turn.speaker].interfaces:
                if any(other.node == turn.listener for other in self.plan.links[end.link].ends):
                    speaker.process.advertise(end.name, self.now)
            self.serve(speaker)

    # Packets. What a router sends at one instant travels as one event, since gossip sends a thousand.

    def serve(self, node: Node) -> None:
        if self._hesitation:
            self.tick_time = TICK_TIME + self.random.expovariate(1 / self._hesitation)
        super().serve(node)
        while self._bursts:
            interface = next(iter(self._bursts))
            self._send_burst(node.ports[interface], self._bursts.pop(interface))

    def _carry_out(self, node: Node, output: Output) -> None:
        if type(output) is Datagram:
            self._bursts.setdefault(output.interface, []).append(output)
            return
        super()._carry_out(node, output)
        if isinstance(output, RouteChanges):
            self.touch(node.name, [*(route.prefix for route in output.updated), *output.withdrawn])
        elif isinstance(output, Converged | Stopped) and (swept := self._left_behind.pop(node.name, None)):
            self.touch(node.name, swept)

    def _send_burst(self, port: Port, datagrams: list[Datagram]) -> None:
        self.packets_sent += len(datagrams)
        self.bytes_sent += sum([len(datagram.payload) for datagram in datagrams])
        for receiver in port.segment.reach(port) if port.segment else ():
            if self.is_muted and self._turn != (port.node.name, receiver.node.name):
                continue
            path = self.ends[port], self.ends[receiver]
            if self.damage.blocked and path in self.damage.blocked:
                continue
            (delay,), arriving = self.delays(port, receiver), datagrams
            for fault in self.faults:
                if isinstance(fault, Lose) and path in fault.paths:
                    arriving = [each for each in arriving if self.random.random() * 100 >= fault.percent]
                if isinstance(fault, Delay) and path[0] in fault.ends:
                    delay += fault.ms / 1000
            self.after(delay, partial(self.deliver, receiver, *arriving))

    # Faults

    def follow_faults(self, before: FailureState) -> None:
        self._pace(0, 0)  # the cold start is over
        was_halted, self._halted = self._halted, halts_of(self.faults)
        for name in self.routers:
            node, how = self.nodes[name], self._halted.get(name)
            if name in self.damage.off:
                self._kill(name)
                del self._left_behind[name]
            elif name in before.off or how != was_halted.get(name):
                # As in the lab, the daemon runs again before it is halted in another way.
                if was_halted.get(name) is How.FREEZE and name in self._engines:
                    node.process = self._engines[name]
                elif how in (None, How.FREEZE) and (name in before.off or name in was_halted):
                    self._launch(name)
                if how:
                    self._halt(name, how)
            self._report_links(name)
            if (bfd := node.config.bfd).enabled:
                self.after(bfd.interval_ms * bfd.multiplier / 1000, partial(self._check_peers, name))

    def _halt(self, name: str, how: How) -> None:
        node = self.nodes[name]
        if how is How.KILL:
            self._kill(name)
        elif how is How.FREEZE:
            node.process = node.wakes_at = None
        elif node.process is not None:
            node.process.stop(self.now)

    def _kill(self, name: str) -> None:
        node = self.nodes[name]
        self._left_behind[name] = dict(self.table(name))
        self._engines.pop(name, None)
        node.process, node.wakes_at, node.is_joining = None, None, False
        node.routes.clear()
        node.watched.clear()
        for port in node.ports.values():
            port.groups = None

    def _launch(self, name: str, beliefs: Sequence[Belief] = ()) -> None:
        self._kill(name)
        node, jitter = self.nodes[name], 0 if self.setup.lock_step else JITTER
        engine = engine_for(node.config, self.now, seed=self.setup.seed, jitter=jitter)
        node.process = self._engines[name] = engine
        node.is_joining = True
        self._report_links(name)
        engine.start(self.now)
        for prefix, metric, via in beliefs:
            if isinstance(engine, RipEngine):
                peer = Peer(via.local.name, Address(int(via.remote.address.ip)))
                engine.believe(as_prefix(prefix), metric, peer, self.now)
        self.serve(node)

    def _report_links(self, name: str) -> None:
        """Tell the engine what the kernel would."""
        node, planned = self.nodes[name], self.plan.nodes[name]
        links = {}
        for port in node.ports.values():
            cost = self.damage.costs.get(self.ends[port]) if port in self.ends else None
            cost = cost or planned.cost_of(port.link.name) or 1
            links[port.link.name] = replace(port.link, up=port.has_carrier, cost=cost)
        static = [as_prefix(r.to) for r in planned.routes if r.interface is None or links[r.interface].up]
        node.redistributed = offered_prefixes(node.config, links.values(), static)
        if node.process is not None:
            engine = self._engines[name]
            for link in links.values():
                if planned.settings_of(link.name):
                    engine.link_changed(link, self.now)
            engine.connected_changed(connected_prefixes(links.values()), self.now)
            engine.redistribute(node.redistributed, self.now)
            self.serve(node)

    def _check_peers(self, name: str) -> None:
        """An ideal BFD: it sends nothing, and takes exactly its detection time."""
        node = self.nodes[name]
        for peer in sorted(node.watched):
            own = self.ends[node.ports[peer.interface]]
            far = next(end for end in self.plan.links[own.link].ends if int(end.address.ip) == peer.address)
            is_watched = all(self.plan.nodes[end.node].has_bfd(end.name) for end in (own, far))
            is_alive = self.nodes[far.node].process is not None and self.are_joined(own, far)
            if node.process is not None and is_watched and not is_alive:
                node.process.peer_lost(peer, self.now)
                self.serve(node)
