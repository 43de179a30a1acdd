"""The nftables table that says whose packets a tunnel's end accepts.

The device's socket takes packets from anyone, and routing rules see only what is inside them. So the outer
packet is filtered as it arrives. One that a client sends in a router's name is dropped by the first router
that it meets, since further on it would arrive on a routing interface.

`nft list table inet router_agent` shows the rules. The agent writes them itself, and needs no `nft`.
It packs them too: pyroute2.minimal lacks that library's nftables layer, and the socket that it does have
sends a transaction of several messages without reading whether the kernel refused it.
"""

import asyncio
import contextlib
import errno
import socket
import struct
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from router_agent.core.addresses import Address, Family
from router_agent.core.tunnels import TUNNEL_DEVICE, TUNNEL_PORT
from router_agent.linux.requests import (
    APPEND,
    CREATE,
    DUMP,
    Request,
    RequestSocket,
    attribute,
    attributes_in,
    messages_in,
    nested,
    text,
)

TABLE = "router_agent"

# The numbers are those of <linux/netfilter/nf_tables.h>. Each function below names its attributes in order.
_NETFILTER, _NFTABLES, _EVENTS = 12, 10, 1 << 6  # the netlink protocol, its subsystem and its group
_BEGIN, _END = (Request(kind, struct.pack("!2xH", _NFTABLES)) for kind in (16, 17))
_NEW_TABLE, _DELETE_TABLE, _NEW_CHAIN, _NEW_RULE, _NEW_SET = 0, 2, 3, 6, 9
_NEW_ELEMENTS, _GET_ELEMENTS, _DELETE_ELEMENTS = 12, 13, 14
_INET = struct.pack("B3x", 1)
_HOOKS = {"input": 1, "forward": 2}
_DROP, _ACCEPT = 0, 1
_VERDICT, _REGISTER = 0, 1
_INPUT_NAME, _NETWORK_PROTOCOL, _TRANSPORT_PROTOCOL = 6, 15, 16  # keys of `meta`
_NETWORK_HEADER, _TRANSPORT_HEADER = 1, 2
_SOURCE_OFFSETS = {Family.IPV4: 12, Family.IPV6: 8}
_HOST_BYTE_ORDER = struct.pack("=BBI", 0, 4, 1)  # a note to `nft`, which otherwise shows names as empty
_ELEMENTS_AT_ONCE = 1024  # an attribute holds 64 KiB


class _Set(NamedTuple):
    name: str
    type: int  # as `nft` numbers them
    size: int  # of an element


_INTERFACES = _Set("interfaces", 41, 16)
_ROUTERS = {Family.IPV4: _Set("ipv4_routers", 7, 4), Family.IPV6: _Set("ipv6_routers", 8, 16)}
_SETS = (_INTERFACES, *_ROUTERS.values())


class PacketFilter:
    """Its methods raise OSError. Each change is one transaction, so no packet meets half of it."""

    def __init__(self, disturbed: Callable[[], None]) -> None:
        """`disturbed` is called when someone else has changed the table, as `nft flush ruleset` does."""
        self._elements: dict[_Set, set[bytes]] = {each: set() for each in _SETS}
        self._netlink = RequestSocket(_NETFILTER)
        self._events = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, _NETFILTER)
        self._events.bind((0, _EVENTS))
        asyncio.get_running_loop().add_reader(self._events, self._hear_events, disturbed)

    def close(self) -> None:
        """The table stays."""
        asyncio.get_running_loop().remove_reader(self._events)
        self._events.close()
        self._netlink.close()

    def adopt(self) -> None:
        """Go on accepting what an earlier run did."""
        for each in _SETS:
            try:
                answers = self._netlink.ask(_request(_GET_ELEMENTS, text(2, each.name), flags=DUMP))
            except FileNotFoundError:
                continue
            self._elements[each] = {key for key in _keys_in(answers) if len(key) == each.size}

    def install(self) -> None:
        """Write the whole table, in place of whatever has its name."""
        elements = (r for each in _SETS for r in _elements(_NEW_ELEMENTS, each, self._elements[each]))
        self._commit(*_removal(), *_table(), *elements)

    def update(self, interfaces: Iterable[str], sources: Iterable[Address], *, keep_others: bool) -> None:
        wanted = {each: set(self._elements[each] if keep_others else ()) for each in _SETS}
        # After a second failure, one tunnel's packet may come out of another tunnel.
        for name in (*interfaces, TUNNEL_DEVICE):
            wanted[_INTERFACES].add(name.encode().ljust(_INTERFACES.size, b"\0"))
        for source in sources:
            wanted[_ROUTERS[source.family]].add(source.packed)
        requests: list[Request] = []
        for each, present in self._elements.items():
            requests += _elements(_NEW_ELEMENTS, each, wanted[each] - present)
            requests += _elements(_DELETE_ELEMENTS, each, present - wanted[each])
        self._elements = wanted
        if requests:
            try:
                self._commit(*requests)
            except FileNotFoundError:  # it was disturbed, and we have yet to hear
                self.install()

    def remove(self) -> None:
        self._commit(*_removal())

    def _commit(self, *requests: Request) -> None:
        self._netlink.ask(_BEGIN, *requests, _END)

    def _hear_events(self, disturbed: Callable[[], None]) -> None:
        is_disturbed = False
        with contextlib.suppress(BlockingIOError):
            while True:
                try:
                    events = messages_in(self._events.recv(1 << 15))
                except OSError as error:
                    if error.errno != errno.ENOBUFS:
                        raise
                    is_disturbed = True  # events were lost
                    continue
                is_disturbed |= any(self._disturbs(port, body) for _, port, body in events)
        if is_disturbed:
            disturbed()

    def _disturbs(self, port: int, body: bytes) -> bool:
        is_of_our_table = body.startswith(_INET[:1]) and body.startswith(text(1, TABLE), len(_INET))
        return is_of_our_table and port != self._netlink.port


def _number(kind: int, value: int) -> bytes:
    return attribute(kind, value.to_bytes(4))


def _request(kind: int, *attributes: bytes, flags: int = 0) -> Request:
    """The first attribute of every message is the name of the table."""
    return Request(_NFTABLES << 8 | kind, _INET + text(1, TABLE) + b"".join(attributes), flags)


def _removal() -> list[Request]:
    """Only a table that exists can be deleted."""
    return [_request(_NEW_TABLE, flags=CREATE), _request(_DELETE_TABLE)]


def _table() -> Iterator[Request]:
    yield _request(_NEW_TABLE, flags=CREATE)
    for id, each in enumerate(_SETS):
        name, key = text(2, each.name), _number(4, each.type) + _number(5, each.size)
        note = attribute(13, _HOST_BYTE_ORDER) if each is _INTERFACES else b""
        yield _request(_NEW_SET, name, key, _number(10, id), note, flags=CREATE)
    for chain, number in _HOOKS.items():
        hook_and_priority = nested(4, _number(1, number), _number(2, 0))
        yield _request(_NEW_CHAIN, text(3, chain), hook_and_priority, text(7, "filter"), flags=CREATE)
    arrived_on = _meta(_INPUT_NAME)
    for family in Family:
        yield _rule("input", arrived_on + _is_in(_INTERFACES) + _is_from_a_router(family), _ACCEPT)
        yield _rule("forward", arrived_on + _is_in(_INTERFACES, False) + _is_from_a_router(family), _DROP)
    yield _rule("input", b"", _DROP)


def _elements(kind: int, within: _Set, keys: Iterable[bytes]) -> Iterator[Request]:
    elements = [nested(1, nested(1, attribute(1, key))) for key in keys]  # an element, its key, its value
    for start in range(0, len(elements), _ELEMENTS_AT_ONCE):
        yield _request(kind, text(2, within.name), nested(3, *elements[start : start + _ELEMENTS_AT_ONCE]))


def _keys_in(answers: Iterable[bytes]) -> Iterator[bytes]:
    for answer in answers:
        for _, element in attributes_in(dict(attributes_in(answer, len(_INET))).get(3, b"")):
            key = dict(attributes_in(element))[1]
            yield dict(attributes_in(key))[1]


def _rule(chain: str, condition: bytes, verdict: int) -> Request:
    """For the packets of tunnels."""
    is_udp = _meta(_TRANSPORT_PROTOCOL) + _equals(bytes([socket.IPPROTO_UDP]))
    is_to_our_port = _payload(_TRANSPORT_HEADER, 2, 2) + _equals(TUNNEL_PORT.to_bytes(2))
    counter = _expression("counter") if verdict == _DROP else b""
    action = _expression("immediate", _number(1, _VERDICT), nested(2, nested(2, _number(1, verdict))))
    expressions = nested(4, is_udp, is_to_our_port, condition, counter, action)
    return _request(_NEW_RULE, text(2, chain), expressions, flags=CREATE | APPEND)


def _is_from_a_router(family: Family) -> bytes:
    is_of_family = _meta(_NETWORK_PROTOCOL) + _equals(bytes([family.socket_family]))
    routers = _ROUTERS[family]
    return is_of_family + _payload(_NETWORK_HEADER, _SOURCE_OFFSETS[family], routers.size) + _is_in(routers)


def _expression(name: str, *attributes: bytes) -> bytes:
    return nested(1, text(1, name), nested(2, *attributes))


def _meta(key: int) -> bytes:
    return _expression("meta", _number(1, _REGISTER), _number(2, key))


def _payload(header: int, offset: int, length: int) -> bytes:
    return _expression(
        "payload", _number(1, _REGISTER), _number(2, header), _number(3, offset), _number(4, length)
    )


def _equals(value: bytes) -> bytes:
    return _expression("cmp", _number(1, _REGISTER), _number(2, 0), nested(3, attribute(1, value)))


def _is_in(within: _Set, wanted: bool = True) -> bytes:
    return _expression("lookup", text(1, within.name), _number(2, _REGISTER), _number(5, not wanted))
