"""A simulated network with the agent on every router, and what each fault does to the agents."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from router_agent.core.addresses import Family, dotted
from router_agent.core.bgp_settings import BgpSettings
from router_agent.core.engine import Datagram, Peer
from router_agent.core.router import Phase
from router_agent.core.settings import Config
from router_agent.protocols.link_state import LinkStateView
from router_agent.protocols.registry import PROTOCOLS, views_of
from router_agent.protocols.rip import RipEngine
from router_agent.simulation import Port
from router_agent.simulation.node import ROUTING
from router_agent.simulation.tcp import Delivery
from router_agent.simulation.world import TICK_TIME
from router_lab.analysis import FailureState
from router_lab.host.spec import ETHERNET_MTU
from router_lab.scenarios import Fault, How, Reset
from router_lab.scenarios.faults import states_of
from router_lab.scenarios.states import Kind
from router_lab.sim.dijkstra import Graph, router_graph
from router_lab.sim.network import Network, as_address, as_prefix
from router_lab.sim.setup import MAX_ROUTERS, Setup, Turn, require_agent_protocols
from router_lab.topology import Plan, Protocol
from router_lab.topology.families import family_of

_BOOT_SPREAD = 0.1  # seconds within which the routers boot, unless in lock-step
_IP_HEADERS = {Family.IPV4: 20, Family.IPV6: 40}
_UDP_HEADER, _TCP_HEADER = 8, 20

# A router that computes in no time passes on each piece of news alone, and calculates its routes after each.
# At the cold start of a large network that is millions of packets and routes, so there routers take time.
LARGE = 50  # routers
_MEAN_REACTION = 0.005  # seconds until a router acts on news; it varies, so that news catches up with news
_LONGEST_CALCULATION_GAP = 2.5  # seconds between a link-state router's calculations, in the largest network


class AgentNetwork(Network):
    def __init__(self, plan: Plan, setup: Setup) -> None:
        require_agent_protocols(plan)
        super().__init__(plan, setup)
        timers = [
            config.only(*share).timers for config in self.routers.values() for share in config.shares.values()
        ]
        self.interval = max(each.interval for each in timers)
        self.quiet = max(each.silence for each in timers) + 2 * self.interval + 10
        self._ip_header = _IP_HEADERS[plan.family]
        self._is_udp = {
            name: bool(PROTOCOLS[protocol].transport.port)
            for config in self.routers.values()
            for name, (protocol, _) in config.shares.items()
        }
        self._halted: dict[str, How] = {}
        self.tcp.on_delivery.append(self._hear_bgp)

    def boot(self) -> None:
        is_large = len(self.routers) > LARGE
        for name in self.routers:
            delay = 0 if self.setup.lock_step or is_large else self.random.uniform(0, _BOOT_SPREAD)
            self.after(delay, partial(self._boot, name))
        if is_large:
            keeps_step = self.setup.lock_step and self.plan.protocols == {Protocol.RIP}
            gap = _LONGEST_CALCULATION_GAP * (len(self.routers) / MAX_ROUTERS) ** 2  # as the work grows
            self.after(0, partial(self._pace, 0 if keeps_step else _MEAN_REACTION, gap))

    def _boot(self, name: str) -> None:
        self.launch(name)
        for prefix, metric, via in self.setup.initial_routes:
            if via.local.node == name and isinstance(engine := self[name].engine, RipEngine):
                peer = Peer(via.local.name, as_address(via.remote.address.ip))
                engine.believe(as_prefix(prefix), metric, peer, self.now)
        self.serve_node(self[name])

    def _pace(self, mean_reaction: float, calculation_gap: float) -> None:
        draw = self.random.expovariate
        self.reaction_time = lambda: TICK_TIME + (mean_reaction and draw(1 / mean_reaction))
        for node in self.nodes.values():
            for instance in node.router.instances.values() if node.router else ():
                instance.engine.space_calculations(calculation_gap)

    def send(self, port: Port, datagrams: list[Datagram], service: str = ROUTING) -> None:
        """The bytes that count are those of the IP packets. An interface has one protocol."""
        is_udp = self._is_udp[datagrams[0].protocol]
        self.bytes_sent += len(datagrams) * (self._ip_header + _UDP_HEADER * is_udp)
        super().send(port, datagrams, service)

    def _hear_bgp(self, delivery: Delivery) -> None:
        size = len(delivery.data)
        self.packets_sent += self.bgp.hear(delivery)
        headers = self._ip_header + _TCP_HEADER
        self.bytes_sent += size + math.ceil(size / (ETHERNET_MTU - headers)) * headers
        if self.bgp.heard:
            self.tell_observers()

    def launch(self, name: str) -> None:
        super().launch(name)
        if (router := self[name].router) and router.config.bgp:
            self.bgp.follow(name, router)

    def kill(self, name: str) -> None:
        super().kill(name)
        self.bgp.forget(name)

    def link_state(self, name: str) -> Mapping[str | None, Graph]:
        router = self[name].router
        if router is None or self[name].is_frozen or router.phase is Phase.STOPPED:
            return {}
        views, configs = views_of(router).values(), self.routers.items()
        names = {key: each for each, config in configs for key in (config.name, dotted(config.router_id))}
        areas = (area for view in views if isinstance(view, LinkStateView) for area in view.graphs())
        return {each.area: router_graph(each, names) for each in areas}

    def give_turn(self, turn: Turn) -> None:
        speaker, self.turn = self[turn.speaker], turn
        if speaker.is_running and isinstance(speaker.engine, RipEngine):
            for interface, port in speaker.ports.items():
                if any(other.node.name == turn.listener for other in port.on_link):
                    speaker.engine.advertise(interface, self.now)
            self.serve_node(speaker)

    def apply(self, faults: Sequence[Fault]) -> None:
        resets = [each for each in faults if isinstance(each, Reset) and each not in self.faults]
        super().apply(faults)
        for reset in resets:
            node = self[reset.node]
            if node.router and node.is_running:
                for address in sorted(map(as_address, reset.addresses)):
                    node.router.reset_session(address, self.now)
                self.serve_node(node)

    def follow_faults(self, before: FailureState) -> None:
        self._pace(0, 0)  # the cold start is over
        was_halted, states = self._halted, states_of(self.plan, self.faults)
        self._halted = {state.node: how for state, how in states.items() if state.kind is Kind.DAEMON}
        for name, config in self.routers.items():
            node, how = self[name], self._halted.get(name)
            node.config = _under_faults(name, config, self.failures, self.plan.family)
            if name in self.failures.off:
                self.crash(name)
            elif name in before.off or how != was_halted.get(name):
                # As in the lab, the daemon runs again before it is halted in another way.
                if node.is_frozen:
                    node.is_frozen = False
                elif how in (None, How.FREEZE) and (name in before.off or name in was_halted):
                    self.launch(name)
                if how is How.KILL:
                    self.kill(name)
                elif how is How.STOP:
                    self.stop(name)
                node.is_frozen = how is How.FREEZE
            self.detect_losses(*node.ports.values())


def _under_faults(name: str, config: Config, failures: FailureState, family: Family) -> Config:
    costs = {end.name: cost for end, cost in failures.costs.items() if end.node == name}
    interfaces = tuple(replace(own, cost=costs.get(own.name, own.cost)) for own in config.interfaces)
    return replace(
        config, interfaces=interfaces, bgp=config.bgp and _bgp_under(name, config.bgp, failures, family)
    )


def _bgp_under(name: str, bgp: BgpSettings, failures: FailureState, family: Family) -> BgpSettings:
    added, withdrawn = (
        sorted(
            as_prefix(prefix) for router, prefix in pairs if router == name and family_of(prefix) is family
        )
        for pairs in (failures.announced, failures.withdrawn)
    )
    return replace(
        bgp,
        announce=tuple(each for each in dict.fromkeys([*bgp.announce, *added]) if each not in withdrawn),
        networks=tuple(each for each in bgp.networks if each not in withdrawn),
        leak=bgp.leak or name in failures.leaking,
    )
