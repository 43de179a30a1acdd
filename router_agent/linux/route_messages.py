"""Netlink's IPv4 route messages (rtnetlink(7)).

They come and go by the ten thousand, which pyroute2 is too slow for, so they are packed here.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Address, Prefix
from router_agent.linux import netlink
from router_agent.linux.netlink import ATTRIBUTE, attributes

_MAIN_TABLE = 254
_UNICAST = 1
_SCOPE_ANY = 255
_CLONED = 0x200
_ON_LINK = 0x4
_DESTINATION, _INTERFACE, _GATEWAY, _METRIC, _MULTIPATH = 1, 4, 5, 6, 9

# family, prefix length, source length, tos, table, protocol, scope, type, flags
_ROUTE = struct.Struct("=8BI")
_HOP = struct.Struct("=HBBi")  # length, flags, weight less one, interface
_WORD = struct.Struct("=I")
_START = struct.Struct("=IHHII8BIHH4sHHI")  # both headers, the destination and the metric
_DESTINATION_AT = netlink.HEADER.size + _ROUTE.size + 8  # the kernel puts only the table before it
_DESTINATION_HEADER = ATTRIBUTE.pack(8, _DESTINATION)


class Hop(NamedTuple):
    ifindex: int
    gateway: Address  # 0: none
    on_link: bool = False  # the gateway is on the link, though in none of its subnets


Hops: TypeAlias = tuple[Hop, ...]
Slot: TypeAlias = tuple[Prefix, int]
"""A prefix and a metric: what the kernel tells routes apart by, when it replaces one."""


class KernelRoute(NamedTuple):
    slot: Slot
    protocol: int
    hops: Hops  # none for a black hole and its like


def decode(data: bytes) -> KernelRoute | None:
    """The route in a message, if it is one of the main table."""
    # Routes mostly differ only in their destination, so it is cut out and the rest is decoded once.
    if data[_DESTINATION_AT : _DESTINATION_AT + 4] != _DESTINATION_HEADER:
        return _decode(data[netlink.HEADER.size :])
    end = _DESTINATION_AT + 8
    if (like := _decode(data[netlink.HEADER.size : _DESTINATION_AT] + data[end:])) is None:
        return None
    (prefix, metric), protocol, hops = like
    return KernelRoute(
        (Prefix(Address.from_bytes(data[end - 4 : end]), prefix.length), metric), protocol, hops
    )


@lru_cache(maxsize=256)
def _decode(body: bytes) -> KernelRoute | None:
    _, length, _, tos, table, protocol, _, kind, flags = _ROUTE.unpack_from(body)
    if table != _MAIN_TABLE or tos or flags & _CLONED:
        return None
    found = dict(attributes(body, _ROUTE.size))
    hops: Hops = ()
    if _MULTIPATH in found:
        hops = tuple(_decode_hops(found[_MULTIPATH]))
    elif _INTERFACE in found and kind == _UNICAST:
        gateway = Address.from_bytes(found.get(_GATEWAY, b""))
        hops = (Hop(_WORD.unpack(found[_INTERFACE])[0], gateway, bool(flags & _ON_LINK)),)
    metric = _WORD.unpack(found[_METRIC])[0] if _METRIC in found else 0
    return KernelRoute(
        (Prefix(Address.from_bytes(found.get(_DESTINATION, b"")), length), metric), protocol, hops
    )


def _decode_hops(data: bytes) -> Iterator[Hop]:
    while data:
        length, flags, _, ifindex = _HOP.unpack_from(data)
        gateway = dict(attributes(data[:length], _HOP.size)).get(_GATEWAY, b"")
        yield Hop(ifindex, Address.from_bytes(gateway), bool(flags & _ON_LINK))
        data = data[(length + 3) & ~3 :]


def _pack_hops(hops: Hops) -> bytes:
    """The kernel takes a multipath route of one hop as an ordinary route, so one form does for both."""
    packed = b"".join(
        _HOP.pack(16, _ON_LINK * hop.on_link, 0, hop.ifindex)
        + ATTRIBUTE.pack(8, _GATEWAY)
        + hop.gateway.to_bytes(4)
        for hop in hops
    )
    return ATTRIBUTE.pack(4 + len(packed), _MULTIPATH) + packed


def encode(writes: Sequence[tuple[Slot, Hops | None, bool]], protocol: int) -> list[bytes]:
    """One request for each (slot, hops or None to delete, whether to replace), numbered from 0."""
    requests = []
    tails: dict[Hops | None, bytes] = {None: b""}
    pack = _START.pack
    for sequence, (((network, length), metric), hops, replace) in enumerate(writes):
        tail = tails.get(hops)
        if tail is None:
            tail = tails[hops] = _pack_hops(hops or ())
        if hops is None:  # the kernel deletes only a route of this protocol
            kind, flags, scope = netlink.DELETE_ROUTE, netlink.REQUEST, _SCOPE_ANY
        else:
            manner = netlink.REPLACE if replace else netlink.EXCLUSIVE
            kind, flags, scope = netlink.NEW_ROUTE, netlink.REQUEST | netlink.CREATE | manner, 0
        start = pack(
            _START.size + len(tail), kind, flags, sequence, 0,
            2, length, 0, 0, _MAIN_TABLE, protocol, scope, _UNICAST, 0,
            8, _DESTINATION, network.to_bytes(4),
            8, _METRIC, metric,
        )  # fmt: skip
        requests.append(start + tail)
    return requests
