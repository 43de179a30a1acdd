"""The routing protocols that there are. A new one needs a `RoutingProtocol` name and an entry here."""

from __future__ import annotations

import socket
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

from router_agent.core.addresses import Prefix
from router_agent.core.engine import RoutingEngine
from router_agent.core.settings import Config, RoutingProtocol


class AgentEngine(RoutingEngine, Protocol):
    """A routing engine, with what the agent keeps and shows of it."""

    @property
    def crypto_sequence(self) -> int:
        """The highest cryptographic sequence number that it has used."""

    def connected_changed(self, prefixes: frozenset[Prefix], now: float) -> None:
        """The subnets of all the system's interfaces, routed or not, are now these."""

    def space_calculations(self, gap: float) -> None:
        """Leave this many seconds between route calculations. The simulator does so at a large cold start."""

    def interfaces(self) -> Sequence[object]:
        """Dataclasses or named tuples, each with a `name`. Ids and `Dotted` fields are shown dotted."""

    def database(self) -> Sequence[object]:
        """Records of the same kind as `interfaces` gives."""


class Transport(NamedTuple):
    """How a protocol's packets travel: straight in IP, or in UDP from and to one port."""

    ip_protocol: int = socket.IPPROTO_UDP
    port: int = 0


class ProtocolEntry(NamedTuple):
    build: Callable[[Config, int], AgentEngine]  # from the settings and the first cryptographic sequence
    transport: Transport
    route_protocol: int  # marks its routes in the kernel: RTPROT_* of <linux/rtnetlink.h>
    carries_names: bool = True


def _ospf(config: Config, boot_sequence: int) -> AgentEngine:
    from router_agent.protocols.ospf import OspfEngine  # only the protocol in use is loaded

    return OspfEngine(config, boot_sequence=boot_sequence)


def _rip(config: Config, boot_sequence: int) -> AgentEngine:
    from router_agent.protocols.rip import RipEngine

    return RipEngine(config, boot_sequence=boot_sequence)


def _gossip(config: Config, boot_sequence: int) -> AgentEngine:
    from router_agent.protocols.gossip import GossipEngine

    return GossipEngine(config, epoch=time.time() - time.monotonic())


PROTOCOLS: Mapping[RoutingProtocol, ProtocolEntry] = {
    RoutingProtocol.OSPF: ProtocolEntry(_ospf, Transport(ip_protocol=89), route_protocol=188),
    RoutingProtocol.RIP: ProtocolEntry(_rip, Transport(port=520), route_protocol=189, carries_names=False),
    RoutingProtocol.GOSSIP: ProtocolEntry(_gossip, Transport(port=8080), route_protocol=201),  # unassigned
}
