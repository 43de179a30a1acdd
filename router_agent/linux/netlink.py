"""Netlink sockets (rtnetlink(7)): pyroute2's, and a plain one for writing routes in bulk."""

import array
import contextlib
import socket
import struct
from collections.abc import Awaitable, Callable, Collection, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from pyroute2 import AsyncIPRoute, NetlinkDumpInterrupted, NetlinkError
from pyroute2.netlink import NLM_F_DUMP, NLM_F_DUMP_INTR, NLM_F_REQUEST, rtnl
from pyroute2.netlink.nlsocket import NetlinkRequest
from pyroute2.netlink.rtnl.rtmsg import rtmsg

from router_agent.core.addresses import Family
from router_agent.linux import link_messages, route_messages
from router_agent.linux.link_messages import Device, DeviceAddress, Message
from router_agent.linux.requests import HEADER, RequestSocket
from router_agent.linux.route_messages import KernelRoute

# Room for a few hundred events. A larger burst overruns it on purpose: a dump is quicker than decoding each.
_EVENT_BUFFER_BYTES = 1 << 18
_SO_ATTACH_FILTER = 26
_GROUPS = {
    Family.IPV4: rtnl.RTMGRP_IPV4_IFADDR | rtnl.RTMGRP_IPV4_ROUTE | rtnl.RTMGRP_IPV4_RULE,
    Family.IPV6: rtnl.RTMGRP_IPV6_IFADDR | rtnl.RTMGRP_IPV6_ROUTE | rtnl.RTMGRP_IPV6_RULE,
}
_BATCH = 128  # if every request of a batch fails, the errors still fit an ordinary buffer
_ERROR = struct.Struct("=8xI4xi")  # the request's sequence number, and the negated errno

_Item = TypeVar("_Item")


class Dump(NamedTuple, Generic[_Item]):
    items: list[_Item]
    is_whole: bool  # a change during the dump may hide some


def _open() -> AsyncIPRoute:
    netlink = AsyncIPRoute(rcvbuf=_EVENT_BUFFER_BYTES)
    netlink.register_policy(dict.fromkeys((rtnl.RTM_NEWLINK, rtnl.RTM_DELLINK), link_messages.LinkMessage))
    return netlink


async def open_events(own_port: int, families: Sequence[Family]) -> AsyncIPRoute:
    """A socket that hears of links, addresses, rules and the main table's routes, except from `own_port`.

    The kernel drops the rest, since the echo of our own 10,000 routes would overrun the buffer.
    """
    instructions = (  # classic BPF, which loads numbers big-endian. A jump skips that many instructions.
        (0x20, 0, 0, 12),  # load the sender's port
        (0x15, 6, 0, socket.htonl(own_port)),  # if it is ours, drop
        (0x28, 0, 0, 4),  # load the message's type
        (0x15, 1, 0, socket.htons(rtnl.RTM_NEWROUTE)),
        (0x15, 0, 2, socket.htons(rtnl.RTM_DELROUTE)),  # if it is not about a route, keep
        (0x30, 0, 0, 20),  # load the route's table
        (0x15, 0, 1, route_messages.MAIN_TABLE),
        (0x06, 0, 0, 0xFFFFFFFF),  # keep
        (0x06, 0, 0, 0),  # drop
    )
    program = array.array("B", b"".join(struct.pack("=HBBI", *step) for step in instructions))
    where = struct.pack("HP", len(instructions), program.buffer_info()[0])
    events = _open()
    events.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, where)
    await events.bind(rtnl.RTMGRP_LINK | sum(_GROUPS[family] for family in families))
    return events


async def answer_to(request: Awaitable[_Item], unless: Collection[int]) -> _Item | None:
    """None if the kernel refuses with one of these errors."""
    try:
        return await request
    except NetlinkError as error:
        if error.code not in unless:
            raise
        return None


async def dump_devices() -> Dump[Device]:
    return await _dump(lambda netlink: netlink.link("dump"), link_messages.device_of)


async def dump_addresses(family: Family = Family.IPV4) -> Dump[DeviceAddress]:
    return await _dump(
        lambda netlink: netlink.addr("dump", family=family.socket_family), link_messages.address_of
    )


async def dump_routes(family: Family) -> list[KernelRoute]:
    """The routes of the main table. pyroute2 0.9.7's own `route_dump` ends after the first datagram."""
    routes: list[KernelRoute] = []

    def parse(data: bytes, offset: int, length: int) -> Message | None:
        _, kind, flags, sequence, _ = HEADER.unpack_from(data, offset)
        if kind == rtnl.RTM_NEWROUTE:
            if route := route_messages.decode(data[offset : offset + length]):
                routes.append(route)
            if offset:  # pyroute2 needs one message of each datagram, or it takes the dump for finished
                return None
        return netlink.marshal.parse_one_message(kind, flags, sequence, data, offset, length)

    question, flags = rtmsg(), NLM_F_REQUEST | NLM_F_DUMP
    question["family"] = family.socket_family
    async with _open() as netlink:
        request = NetlinkRequest(netlink, question, msg_type=rtnl.RTM_GETROUTE, msg_flags=flags, parser=parse)
        await request.send()
        async for _ in request.response():
            pass
    found, routes = routes, []  # pyroute2's cycles keep `parse` alive, and must not keep a whole table
    return found


async def _dump(
    ask: Callable[[AsyncIPRoute], Awaitable[Any]], decode: Callable[[Message], _Item | None]
) -> Dump[_Item]:
    """Each dump has a socket of its own, because an interrupted one leaves its socket busy."""
    items, is_whole = [], True
    async with _open() as netlink:
        try:
            async for message in await ask(netlink):
                is_whole &= not message["header"]["flags"] & NLM_F_DUMP_INTR
                if item := decode(message):
                    items.append(item)
        except NetlinkDumpInterrupted:  # pyroute2 0.9.8 and later raise it for that flag
            is_whole = False
    return Dump(items, is_whole)


class RouteSocket(RequestSocket):
    """Writes packed routes. The kernel has carried them out when `write` returns, so nothing here waits."""

    def __init__(self) -> None:
        super().__init__(socket.NETLINK_ROUTE)

    def write(self, requests: Sequence[bytes]) -> dict[int, int]:
        """Returns the errno of each request that failed, by its sequence number."""
        errors = {}
        for start in range(0, len(requests), _BATCH):
            self._socket.send(b"".join(requests[start : start + _BATCH]))
            with contextlib.suppress(BlockingIOError):
                while True:  # the kernel answers only failures, each in a datagram of its own
                    sequence, error = _ERROR.unpack(self._socket.recv(_ERROR.size))
                    errors[sequence] = -error
        return errors
