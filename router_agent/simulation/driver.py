"""Runs a `Router` on each node, and carries out what it hands back, as the Linux adapter does."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, TypeAlias

from router_agent.assembly import build_router
from router_agent.core.addresses import Prefix
from router_agent.core.engine import (
    Boot,
    Converged,
    Engine,
    Listen,
    Notice,
    Peer,
    PeerLost,
    Route,
    RoutingEngine,
    Stopped,
    Watch,
)
from router_agent.core.redistribution import offered_prefixes
from router_agent.core.rib import Forwarding, ForwardingChanges
from router_agent.core.router import Router
from router_agent.core.settings import Config
from router_agent.core.streams import Accept, Close, Connect, Send
from router_agent.core.tunnels import TunnelEnd
from router_agent.protocols.registry import build_engine
from router_agent.security.bfd import SecuredBfd
from router_agent.simulation.node import BFD, ROUTING, Node, Process
from router_agent.simulation.segment import Impairment, Port
from router_agent.simulation.tcp import Tcp
from router_agent.simulation.world import World

_EPOCH = 1_750_000_000  # what the wall clocks show when virtual time begins

EngineFactory: TypeAlias = Callable[[Config, float], RoutingEngine]


def engine_for(config: Config, now: float, *, seed: int = 0, jitter: bool = True) -> RoutingEngine:
    """The configured protocol's engine, as it boots at this virtual time."""
    return build_engine(config, Boot(int(now * 10_000), _EPOCH, seed, jitter))


class Driver(World):
    """BFD runs its real sessions, unless it is ideal: then it sends nothing and takes its detection time."""

    def __init__(self, seed: int, impairment: Impairment, engine: EngineFactory, *, ideal_bfd: bool) -> None:
        super().__init__(seed, impairment)
        self.nodes: dict[str, Node] = {}
        self.tcp = Tcp(self, self.nodes)
        self.last_route_change = 0.0
        self.on_routes: list[Callable[[], None]] = []  # called whenever a node's routes have changed
        self._make_engine, self._ideal_bfd = engine, ideal_bfd

    def __getitem__(self, name: str) -> Node:
        return self.nodes[name]

    # Processes

    def spawn(self, name: str, service: str, program: Engine, carry_out: Callable[[object], None]) -> None:
        """Run a program on a node, in place of any that gave this service before."""
        node = self.nodes[name]
        if replaced := node.processes.get(service):
            replaced.wakes_at = None
        node.processes[service] = Process(node, service, program, carry_out)

    def serve_node(self, node: Node) -> None:
        """Due after anything was called on one of the node's programs."""
        for process in () if node.is_frozen else list(node.processes.values()):
            self.serve(process)

    def launch(self, name: str) -> None:
        """Start a new agent. It keeps the routes of the last one until it has converged."""
        self.kill(name)
        node = self.nodes[name]
        router = build_router(
            node.config, self.random.randbytes, lambda own: self._make_engine(own, self.now)
        )
        node.router, node.is_on = router, True
        self.spawn(name, ROUTING, router, partial(self._carry_out, node, router))
        router.tunnels_changed(node.kernel.has_tunnels, self.now)
        self.refresh(node)
        self.start(name)

    def kill(self, name: str) -> None:
        """The agent ends without a word, and the kernel goes on forwarding by its routes."""
        node = self.nodes[name]
        for process in node.processes.values():
            process.wakes_at = None
        for port, protocol in product(node.ports.values(), node.router.instances if node.router else ()):
            port.listen(protocol, None)
        self.tcp.close_all(node, silently=not node.is_on)
        node.processes.clear()
        node.watched.clear()
        node.tunnel_ends.clear()
        node.router = node.bfd = None
        node.is_frozen = node.is_joining = False
        node.kernel.stale = set(node.routes)

    def crash(self, name: str) -> None:
        """The whole node stops dead, and its links keep their carrier."""
        node = self.nodes[name]
        node.is_on = False
        self.kill(name)
        node.kernel.install(dict.fromkeys(node.routes), {})
        node.kernel.tunnel_ends.clear()
        for port in node.ports.values():
            self.detect_losses(*port.on_link)

    def restart(self, name: str) -> None:
        """Boot with no memory, after a crash if it is running."""
        if self.nodes[name].is_on:
            self.crash(name)
        self.launch(name)

    def start(self, name: str) -> None:
        node = self.nodes[name]
        if node.router and node.is_running:
            node.is_joining = True
            node.router.start(self.now)
            self.serve_node(node)

    def stop(self, name: str) -> None:
        node = self.nodes[name]
        if node.router and node.is_running:
            node.router.stop(self.now)
            self.serve_node(node)

    # Settings and links

    def reconfigure(self, name: str, /, **settings: Any) -> None:
        """`settings` are fields of `Config`."""
        node = self.nodes[name]
        node.config = replace(node.config, **settings)
        self.refresh(node)

    def refresh(self, node: Node) -> None:
        """Tell the kernel and the agent what has changed of the node's settings, ports and static routes."""
        config, router = node.config, node.router
        ports = {port: port.link_now for port in node.ports.values()}
        node.kernel.follow_links(ports.values(), node.static)
        static = frozenset(node.static.keys() & node.kernel.own.keys())
        node.redistributed = offered_prefixes(config, ports.values(), static)
        if router is None or node.is_frozen:
            return
        is_new = not config.shares.keys() <= router.instances.keys()
        if is_new or (router.config.bgp and not config.bgp):
            self.launch(node.name)  # only a restart adds a protocol or a family, or removes BGP
            return
        if node.bfd:
            node.bfd.configure(config)
        elif config.bfd.enabled and not self._ideal_bfd:
            node.bfd = SecuredBfd(config, self.random, self.random.randbytes)
            self.spawn(node.name, BFD, node.bfd, partial(self._carry_out, node, router))
        if config != router.config:
            router.configure(config, self.now)
        for port, link in ports.items():
            if link != router.links.present.get(link.name):
                router.link_changed(link, self.now, port.speed_mbps)
        next_hops = {prefix: node.kernel.own[prefix].next_hops for prefix in static}
        router.static_changed(static, self.now, next_hops=next_hops)
        self.serve_node(node)

    def detect_losses(self, *ports: Port) -> None:
        """These ports may have lost a neighbour. An ideal BFD looks when its detection time has passed."""
        for port in ports if self._ideal_bfd else ():
            if (bfd := port.node.config.bfd).enabled:
                self.after(bfd.interval_ms * bfd.multiplier / 1000, partial(self._check_peers, port))

    def _check_peers(self, port: Port) -> None:
        node = port.node
        for peer in sorted(node.watched):
            if node.router and node.is_running and peer.interface == port.link.name and _is_lost(port, peer):
                self._carry_out(node, node.router, PeerLost(peer))

    # Outputs

    def install(
        self, node: Node, entries: Mapping[Prefix, Forwarding | None], best: Mapping[Prefix, Route | None]
    ) -> list[Prefix]:
        """Write routes into a node's kernel. Returns the prefixes that changed."""
        if changed := node.kernel.install(entries, best):
            self.last_route_change = self.now
            for observer in self.on_routes:
                observer()
        return changed

    def _carry_out(self, node: Node, router: Router, output: object) -> None:
        match output:
            case ForwardingChanges():
                self.install(node, output.entries, router.rib.routes)
            case Notice() if output.level > logging.DEBUG:
                node.notices.append(output)
            case TunnelEnd():
                node.tunnel_ends[output.family] = output
                node.kernel.end_tunnels(output, keeps_earlier=node.is_joining)
            case Listen():
                node.ports[output.interface].listen(output.protocol, output.groups)
            case Watch():
                (node.watched.add if output.wanted else node.watched.discard)(output.peer)
                if node.bfd:
                    node.bfd.engine.watch(output)
                    self.serve(node.processes[BFD])
            case PeerLost():
                router.peer_lost(output.peer, self.now)
                self.serve(node.processes[ROUTING])
            case Converged() | Stopped():
                node.is_joining = False
                node.kernel.tunnel_ends |= node.tunnel_ends
                self.install(node, dict.fromkeys(sorted(node.kernel.stale)), {})
            case Accept() | Connect() | Send() | Close():
                self.tcp.carry_out(node, output)


def _is_lost(port: Port, peer: Peer) -> bool:
    """A session fails when its packets cannot pass. With a neighbour that has no BFD there is no session."""
    far = next((other for other in port.on_link if other is not port and other.has(peer.address)), None)
    if far is None:
        return True
    config, name = far.node.config, far.link.name
    has_bfd = config.has_bfd_on(name) and bool(
        config.bgp or any(own.name == name for own in config.interfaces)
    )
    return has_bfd and not (far.node.is_running and port.neighbor(peer.address))
