"""A plan's nodes and links in the agent's simulator, and what each fault does to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from ipaddress import IPv4Network

from router_agent.config.settings import Config
from router_agent.engine import Link, Peer, Route
from router_agent.ipv4 import InterfaceAddress, Prefix
from router_agent.protocols import AgentEngine
from router_agent.redistribution import connected_prefixes, offered_prefixes
from router_agent.rip.engine import JITTER, RipEngine
from router_agent.simulation import Impairment, Node, Port, Segment
from router_agent.simulation.simulation import engine_for
from router_agent.simulation.world import World
from router_lab.expected import Damage
from router_lab.scenarios import Delay, Fault, How, Lose, damage_of
from router_lab.scenarios.faults import halts_of
from router_lab.sim.setup import Belief, Setup, Turn
from router_lab.topology import Interface, Plan

LATENCY = 0.001  # seconds on every link in lock-step; otherwise each has from half to one and a half of it
_BOOT_SPREAD = 0.1  # seconds within which the routers boot, unless in lock-step


def as_prefix(network: IPv4Network) -> Prefix:
    return Prefix(int(network.network_address), network.prefixlen)


class Network(World):
    def __init__(self, plan: Plan, setup: Setup) -> None:
        super().__init__(setup.seed, Impairment(latency=LATENCY))
        self.plan, self._setup = plan, setup
        self.nodes = {name: Node(name, node.routing or Config()) for name, node in plan.nodes.items()}
        self.ports: dict[Interface, Port] = {}
        self.ends: dict[Port, Interface] = {}
        self.damage = Damage()
        self.is_muted = False  # then only the ordered speaker is heard
        self._turn: Turn | None = None
        self._faults: Sequence[Fault] = ()
        self._halted: dict[str, How] = {}
        self._engines: dict[str, AgentEngine] = {}  # frozen ones too
        self._left_behind: dict[str, dict[Prefix, Route]] = {}  # in the kernel, by a daemon that was killed
        for node in plan.routers:
            loopback = Link("lo", True, (InterfaceAddress(int(node.address), 32),), loopback=True)
            self.nodes[node.name].ports["lo"] = Port(self.nodes[node.name], loopback)
        for link in plan.links.values():
            latency = LATENCY * (1 if setup.lock_step else self.random.uniform(0.5, 1.5))
            segment = Segment(impairment=Impairment(latency=latency), is_switch=not link.is_cable)
            for end in link.ends:
                address = InterfaceAddress(int(end.address.ip), link.subnet.prefixlen)
                port = Port(self.nodes[end.node], Link(end.name, True, (address,)), segment)
                self.ports[end] = self.nodes[end.node].ports[end.name] = port
                self.ends[port] = end
                segment.ports.append(port)

    def boot(self) -> None:
        for name in (node.name for node in self.plan.routers if node.routing):
            beliefs = [belief for belief in self._setup.beliefs if belief.via.local.node == name]
            delay = 0 if self._setup.lock_step else self.random.uniform(0, _BOOT_SPREAD)
            self.after(delay, partial(self._launch, name, beliefs))

    def table(self, name: str) -> dict[Prefix, Route]:
        """The daemon's routes in the kernel. A new daemon sweeps its forerunner's once it has converged."""
        node = self.nodes[name]
        if name in self._left_behind and (node.process is None or node.is_joining):
            return self._left_behind[name] | node.routes
        return node.routes

    def give_turn(self, turn: Turn) -> None:
        """The speaker's whole table goes to the listener, and to nobody else."""
        speaker, self._turn = self.nodes[turn.speaker], turn
        if isinstance(speaker.process, RipEngine):
            for end in self.plan.nodes[turn.speaker].interfaces:
                if any(other.node == turn.listener for other in self.plan.links[end.link].ends):
                    speaker.process.advertise(end.name, self.now)
            self.serve(speaker)

    def delays(self, sender: Port, receiver: Port) -> list[float]:
        path = self.ends[sender], self.ends[receiver]
        if path in self.damage.blocked or (self.is_muted and self._turn != (path[0].node, path[1].node)):
            return []
        delays = super().delays(sender, receiver)
        for fault in self._faults:
            if isinstance(fault, Lose) and path in fault.paths and self.random.random() * 100 < fault.percent:
                return []
            if isinstance(fault, Delay) and path[0] in fault.ends:
                delays = [delay + fault.ms / 1000 for delay in delays]
        return delays

    def apply(self, faults: Sequence[Fault]) -> None:
        """Make exactly these faults true."""
        was_off, was_halted = self.damage.off, self._halted
        self._faults, self.damage = faults, damage_of(faults)
        self._halted = halts_of(faults)
        for end, port in self.ports.items():
            port.is_shut = end in self.damage.down or end.node in self.damage.off
        for name in (node.name for node in self.plan.routers if node.routing):
            node, how = self.nodes[name], self._halted.get(name)
            if name in self.damage.off:
                self._kill(name)
                del self._left_behind[name]
            elif name in was_off or how != was_halted.get(name):
                # As in the lab, the daemon runs again before it is halted in another way.
                if was_halted.get(name) is How.FREEZE and name in self._engines:
                    node.process = self._engines[name]
                elif how in (None, How.FREEZE) and (name in was_off or name in was_halted):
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
        node, jitter = self.nodes[name], 0 if self._setup.lock_step else JITTER
        engine = engine_for(node.config, self.now, seed=self._setup.seed, jitter=jitter)
        node.process = self._engines[name] = engine
        node.is_joining = True
        self._report_links(name)
        engine.start(self.now)
        for prefix, metric, via in beliefs:
            if isinstance(engine, RipEngine):
                peer = Peer(via.local.name, int(via.remote.address.ip))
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

    def are_joined(self, one: Interface, other: Interface) -> bool:
        """Whether frames pass both ways, as ARP and BFD need."""
        has_carrier = self.ports[one].has_carrier and self.ports[other].has_carrier
        return has_carrier and self.damage.blocked.isdisjoint({(one, other), (other, one)})
