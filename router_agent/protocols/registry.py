"""The routing protocols that there are. All that differs between them is found from here."""

from __future__ import annotations

import socket
from collections.abc import Mapping
from importlib import import_module
from types import MappingProxyType, ModuleType
from typing import TYPE_CHECKING, NamedTuple

from router_agent.core.engine import IBGP, Boot, RoutingEngine
from router_agent.core.settings import Config, RoutingProtocol, SessionProtocol

if TYPE_CHECKING:
    from router_agent.core.router import Router
    from router_agent.protocols.view import View


class Transport(NamedTuple):
    """How a protocol's packets travel: straight in IP, in UDP from and to one port, or in TCP to a port."""

    ip_protocol: int = socket.IPPROTO_UDP
    port: int = 0

    @property
    def is_tcp(self) -> bool:
        return self.ip_protocol == socket.IPPROTO_TCP


class ProtocolEntry(NamedTuple):
    package: str  # loaded when first needed. Its view.py has a `ProtocolView`.
    engine: str  # the name of the package's `RoutingEngine`, which is built from a `Config` and a `Boot`
    transport: Transport
    distance: int  # of two protocols' routes to one prefix, the one with the lower distance is used
    route_protocol: int  # marks its routes in the kernel: RTPROT_* of <linux/rtnetlink.h>, or a free number
    tag_bit: int  # 0 to 7: set in the tag of a route that is redistributed out of it
    carries_names: bool = True  # if not, neighbours exchange their names in messages
    authenticates: bool = True  # whether its packets have room for the digest of md5 and hmac-sha256
    other_distances: Mapping[str, int] = MappingProxyType({})  # of some kinds of route, by their `source`


PROTOCOLS: dict[str, ProtocolEntry] = {
    RoutingProtocol.OSPF: ProtocolEntry(
        "ospf", "OspfEngine", Transport(ip_protocol=89), distance=110, route_protocol=188, tag_bit=0
    ),
    RoutingProtocol.RIP: ProtocolEntry(
        "rip",
        "RipEngine",
        Transport(port=520),
        distance=120,
        route_protocol=189,
        tag_bit=1,
        carries_names=False,
    ),
    RoutingProtocol.GOSSIP: ProtocolEntry(
        "gossip",
        "GossipEngine",
        Transport(port=8080),
        distance=130,
        route_protocol=201,
        tag_bit=2,
        authenticates=False,
    ),
    SessionProtocol.BGP: ProtocolEntry(
        "bgp",
        "BgpEngine",
        Transport(socket.IPPROTO_TCP, 179),
        distance=20,
        route_protocol=186,
        tag_bit=3,
        other_distances={IBGP: 200},
    ),
}


def build_engine(config: Config, boot: Boot) -> RoutingEngine:
    """The engine of `config.protocol`."""
    entry = PROTOCOLS[config.protocol]
    engine: RoutingEngine = getattr(_load(entry.package), entry.engine)(config, boot)
    return engine


def views_of(router: Router) -> dict[str, View[RoutingEngine]]:
    """A view of each protocol that a router runs."""
    return {
        protocol: _load(f"{PROTOCOLS[each.config.protocol].package}.view").ProtocolView(router, each.engine)
        for protocol, each in router.instances.items()
    }


def _load(module: str) -> ModuleType:
    return import_module(f"{__package__}.{module}")
