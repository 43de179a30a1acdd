"""Netlink's route messages (rtnetlink(7)), which come and go by the ten thousand.

pyroute2 is too slow to handle each of them (see docs/performance-tables.md). But most routes differ only
in their destination. So the rest of a message is packed here, or decoded by pyroute2, once for all of them.
"""

import socket
import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from pyroute2.netlink import NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE, NLM_F_REQUEST, nla
from pyroute2.netlink.rtnl import RTM_DELROUTE, RTM_NEWROUTE
from pyroute2.netlink.rtnl.rtmsg import (
    LWTUNNEL_ENCAP_IP,
    LWTUNNEL_ENCAP_IP6,
    RT_SCOPE_NOWHERE,
    RT_SCOPE_UNIVERSE,
    RTNH_F_ONLINK,
    rtmsg,
)

from router_agent.core.addresses import Address, Family, Prefix
from router_agent.core.engine import Encapsulation
from router_agent.linux.link_messages import Message
from router_agent.linux.requests import HEADER, attribute, word

MAIN_TABLE = 254
_ANY_TYPE, _UNICAST, _BLACKHOLE = 0, 1, 6  # RTN_*
_CLONED = 0x200
_DESTINATION, _INTERFACE, _GATEWAY, _METRIC, _METRICS, _MULTIPATH = 1, 4, 5, 6, 8, 9  # RTA_*
_VIA, _ENCAP_TYPE, _ENCAP = 18, 21, 22
_LOCKS, _MTU = 1, 2  # inside _METRICS
_TUNNELS = {Family.IPV4: LWTUNNEL_ENCAP_IP, Family.IPV6: LWTUNNEL_ENCAP_IP6}

_ROUTE = struct.Struct("=8BI")  # family, two prefix lengths, tos, table, protocol, scope, type, flags
_HOP = struct.Struct("=HBBi")  # length, flags, weight less one, interface
_ATTRIBUTE = struct.Struct("=HH")
_STARTS = {  # both headers, the metric and the destination, by the size of an address
    4: (struct.Struct("=IHHII8BIHHIHH4s"), socket.AF_INET),
    16: (struct.Struct("=IHHII8BIHHIHH16s"), socket.AF_INET6),
}

Slot: TypeAlias = tuple[Prefix, int]
"""A prefix and a metric: what the kernel tells routes apart by, when it replaces one."""

# Connected IPv6 routes have the metric 256 and static ones 1024, where those of IPv4 have 0. To come after
# them, what a slot calls 20 and 30 is 2020 and 2030 in the kernel, and the reverse.
_IPV6_METRICS = {20: 2020, 30: 2030, 2020: 20, 2030: 30}


def kernel_metric(prefix: Prefix, metric: int) -> int:
    """From a slot's metric to the kernel's, or back."""
    return _IPV6_METRICS.get(metric, metric) if prefix.family is Family.IPV6 else metric


class Hop(NamedTuple):
    ifindex: int
    gateway: Address | None
    on_link: bool = False  # the gateway is on the link, though in none of its subnets
    encapsulation: Encapsulation | None = None


class RouteBody(NamedTuple):
    """What a slot holds."""

    protocol: int
    hops: tuple[Hop, ...]  # none for a black hole and its like
    mtu: int = 0  # locked, so that a tunnel fragments its outer packets and does not refuse the inner ones


class KernelRoute(NamedTuple):
    slot: Slot
    body: RouteBody


Write: TypeAlias = tuple[Slot, RouteBody | None, RouteBody | None]
"""A slot, what it is to hold, and what it holds now."""


def encode(writes: Sequence[Write]) -> list[bytes]:
    """One request for each write, numbered from 0."""
    requests = []
    last, packed, size = None, b"", 0
    for sequence, (((network, length), metric), new, old) in enumerate(writes):
        destination = network.packed
        if new:
            kind, scope, protocol = RTM_NEWROUTE, RT_SCOPE_UNIVERSE, new.protocol
            route_type = _UNICAST if new.hops else _BLACKHOLE
            flags = NLM_F_REQUEST | NLM_F_CREATE | (NLM_F_REPLACE if old else NLM_F_EXCL)
            if new is not last or len(destination) != size:
                last, packed, size = new, _pack_body(new, network.family), len(destination)
            tail = packed
        else:  # the kernel deletes a route of any scope and type, but only of this protocol
            assert old
            kind, scope, protocol = RTM_DELROUTE, RT_SCOPE_NOWHERE, old.protocol
            route_type, flags, tail = _ANY_TYPE, NLM_F_REQUEST, b""
        layout, family = _STARTS[len(destination)]
        start = layout.pack(
            layout.size + len(tail), kind, flags, sequence, 0,
            family, length, 0, 0, MAIN_TABLE, protocol, scope, route_type, 0,
            8, _METRIC, metric if len(destination) == 4 else _IPV6_METRICS.get(metric, metric),
            4 + len(destination), _DESTINATION, destination,
        )  # fmt: skip
        requests.append(start + tail)
    return requests


@lru_cache(maxsize=1024)
def _pack_body(body: RouteBody, family: Family) -> bytes:
    """A multipath route of one hop becomes an ordinary route. But IPv6 allows no tunnel in that form."""
    if not body.hops:
        return b""
    first, *others = body.hops
    if first.encapsulation and not others:
        packed = word(_INTERFACE, first.ifindex) + _pack_hop(first, family)
    else:
        hops = b""
        for hop in body.hops:
            rest = _pack_hop(hop, family)
            hops += _HOP.pack(_HOP.size + len(rest), RTNH_F_ONLINK * hop.on_link, 0, hop.ifindex) + rest
        packed = attribute(_MULTIPATH, hops)
    if body.mtu:
        metrics = word(_LOCKS, 1 << _MTU) + word(_MTU, body.mtu)
        packed += attribute(_METRICS, metrics)
    return packed


def _pack_hop(hop: Hop, family: Family) -> bytes:
    packed = attribute(_GATEWAY, hop.gateway.packed) if hop.gateway else b""
    if hop.gateway and hop.gateway.family is not family:  # RFC 8950
        packed = attribute(_VIA, struct.pack("=H", socket.AF_INET6) + hop.gateway.packed)
    if tunnel := hop.encapsulation:
        values = tunnel.id.to_bytes(8), tunnel.remote.packed, tunnel.source.packed  # as in `_Tunnel`
        packed += attribute(_ENCAP, b"".join(attribute(*each) for each in enumerate(values, start=1)))
        packed += attribute(_ENCAP_TYPE, struct.pack("=H", _TUNNELS[tunnel.remote.family]))
    return packed


class _Tunnel(nla):  # type: ignore[misc]
    """The attributes of `encap ip` and `encap ip6` (<linux/lwtunnel.h>), which pyroute2 does not know."""

    nla_map = ((1, "ID", "be64"), (2, "DST", "ipaddr"), (3, "SRC", "ipaddr"))


def route_of(message: Message) -> KernelRoute | None:
    """The route in a message of pyroute2's, if it is one of the main table."""
    if message["table"] != MAIN_TABLE or message["tos"] or message["flags"] & _CLONED:
        return None
    hops = tuple(_hop_of(hop, hop["oif"]) for hop in message.get_attr("RTA_MULTIPATH") or ())
    if message["type"] == _UNICAST and (ifindex := message.get_attr("RTA_OIF")):
        hops = (_hop_of(message, ifindex),)
    network = message.get_attr("RTA_DST") or ("0.0.0.0" if message["family"] == socket.AF_INET else "::")
    prefix = Prefix(Address.parse(network), message["dst_len"])
    slot = prefix, kernel_metric(prefix, message.get_attr("RTA_PRIORITY") or 0)
    return KernelRoute(slot, RouteBody(message["proto"], hops, message.get(("RTA_METRICS", "RTAX_MTU"), 0)))


def _hop_of(hop: Message, ifindex: int) -> Hop:
    gateway, tunnel = hop.get_attr("RTA_GATEWAY") or (hop.get_attr("RTA_VIA") or {}).get("addr"), None
    if hop.get_attr("RTA_ENCAP_TYPE") in _TUNNELS.values():
        unknown = next(each.nla for each in hop["attrs"] if each.name == "RTA_ENCAP")
        found = _Tunnel(unknown.data, unknown.offset)
        found.decode()
        remote, source = (Address.parse(found.get_attr(name)) for name in ("DST", "SRC"))
        tunnel = Encapsulation(found.get_attr("ID"), remote, source)
    return Hop(ifindex, gateway and Address.parse(gateway), bool(hop["flags"] & RTNH_F_ONLINK), tunnel)


def decode(message: bytes) -> KernelRoute | None:
    """Like `route_of`, from a dump's bytes. The destination is cut out, so that like routes decode once."""
    body = message[HEADER.size :]
    if not (length := body[1]):  # the default route has no destination
        return _decode(body)
    start = _ROUTE.size + 8  # the kernel puts only the table's attribute before the destination
    end = start + _ATTRIBUTE.unpack_from(body, start)[0]
    if (like := _decode(body[:start] + body[end:])) is None:
        return None
    prefix = Prefix(Address.from_packed(body[start + _ATTRIBUTE.size : end]), length)
    return KernelRoute((prefix, like.slot[1]), like.body)


@lru_cache(maxsize=1024)
def _decode(body: bytes) -> KernelRoute | None:
    message = rtmsg(HEADER.pack(HEADER.size + len(body), RTM_NEWROUTE, 0, 0, 0) + body)
    message.decode()
    return route_of(message)
