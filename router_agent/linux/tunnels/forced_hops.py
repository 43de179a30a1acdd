"""Forced last hops. A rule sends one tunnel id's packets to a table, whose only route is to a neighbour."""

import errno
import socket
import struct
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from router_agent.core.addresses import Family
from router_agent.core.engine import NextHop
from router_agent.core.tunnels import TUNNEL_DEVICE
from router_agent.linux.requests import (
    CREATE,
    DUMP,
    EXCLUSIVE,
    REPLACE,
    Request,
    RequestSocket,
    attribute,
    attributes_in,
    text,
    word,
)
from router_agent.linux.tunnels.watch import Watch

PRIORITY = 4790
FIRST_TABLE = 100_000_000  # a tunnel id, of 24 bits, is added to it

_NEW_ROUTE, _DELETE_ROUTE, _NEW_RULE, _DELETE_RULE, _GET_RULE = 24, 25, 32, 33, 34  # RTM_*
_ROUTE = struct.Struct("=B4xBBBI")  # family, protocol, scope, type, flags
_RULE = struct.Struct("=B6xB4x")  # family, action
_INTERFACE, _GATEWAY, _TABLE = 4, 5, 15  # RTA_*, and FRA_TABLE
_INPUT, _PRIORITY, _TUNNEL_ID, _PROTOCOL = 3, 6, 12, 21  # FRA_*
_LOOK_UP, _UNICAST, _ON_LINK, _ANY_SCOPE, _OSPF = 1, 1, 4, 255, 188
_RULE_EVENTS = 1 << 7 | 1 << 18  # RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE
_FAMILIES = {family.socket_family: family for family in Family}


class _Key(NamedTuple):
    family: Family
    id: int


class ForcedHops:
    """Its methods raise OSError. A rule is made first and deleted last, so that it tells of its table."""

    def __init__(self, netlink: RequestSocket) -> None:
        self._netlink = netlink
        self._installed: dict[_Key, NextHop | None] = {}  # None: what its table holds is not known

    def adopt(self) -> None:
        """Find the rules of an earlier run."""
        self._installed = {}
        for rule in self._netlink.ask(Request(_GET_RULE, _RULE.pack(socket.AF_UNSPEC, 0), DUMP)):
            found = dict(attributes_in(rule, _RULE.size))
            if found.get(_INPUT) == f"{TUNNEL_DEVICE}\0".encode() and _TUNNEL_ID in found:
                id = int.from_bytes(found[_TUNNEL_ID])
                if found.get(_TABLE) == struct.pack("=I", FIRST_TABLE + id):
                    self._installed[_Key(_FAMILIES[socket.AddressFamily(rule[0])], id)] = None

    def watch(self, disturbed: Callable[[], None]) -> Watch:
        """`disturbed` is called when someone else has deleted a rule, as `ip rule flush` does."""

        def disturbs(kind: int, port: int, body: bytes) -> bool:
            return kind == _DELETE_RULE and port != self._netlink.port and text(_INPUT, TUNNEL_DEVICE) in body

        return Watch(socket.NETLINK_ROUTE, _RULE_EVENTS, disturbs, disturbed)

    def forget(self, interfaces: Collection[str]) -> bool:
        """The kernel may have deleted the routes over these. Returns whether any is now to be written."""
        for key, hop in self._installed.items():
            if hop and hop.interface in interfaces:
                self._installed[key] = None
        return None in self._installed.values()

    def update(self, exits: Iterable[tuple[int, NextHop]], *, keep_others: bool) -> None:
        wanted = {_Key(hop.gateway.family, id): hop for id, hop in exits if hop.gateway}
        for key, hop in wanted.items():
            if key not in self._installed:
                self._ask(_rule(_NEW_RULE, key, CREATE | EXCLUSIVE), unless=(errno.EEXIST,))
                self._installed[key] = None
            if self._installed[key] != hop:
                self._installed[key] = hop if self._write_route(key, hop) else None
        for key in () if keep_others else self._installed.keys() - wanted.keys():
            route = _ROUTE.pack(key.family.socket_family, _OSPF, _ANY_SCOPE, 0, 0) + _table(key)
            for request in (Request(_DELETE_ROUTE, route), _rule(_DELETE_RULE, key)):
                self._ask(request, unless=(errno.ESRCH, errno.ENOENT))
            del self._installed[key]

    def _write_route(self, key: _Key, hop: NextHop) -> bool:
        """False if the link has just gone. Its event is then on the way."""
        assert hop.gateway
        try:
            index = socket.if_nametoindex(hop.interface)
        except OSError:
            return False
        flags = 0 if hop.gateway.is_link_local else _ON_LINK
        route = _ROUTE.pack(key.family.socket_family, _OSPF, 0, _UNICAST, flags) + _table(key)
        route += word(_INTERFACE, index) + attribute(_GATEWAY, hop.gateway.packed)
        return self._ask(Request(_NEW_ROUTE, route, CREATE | REPLACE), unless=(errno.ENETDOWN, errno.ENODEV))

    def _ask(self, request: Request, unless: Collection[int]) -> bool:
        try:
            self._netlink.ask(request)
        except OSError as error:
            if error.errno not in unless:
                raise
            return False
        return True


def _table(key: _Key) -> bytes:
    return word(_TABLE, FIRST_TABLE + key.id)


def _rule(kind: int, key: _Key, flags: int = 0) -> Request:
    selector = text(_INPUT, TUNNEL_DEVICE) + attribute(_TUNNEL_ID, key.id.to_bytes(8))
    marks = word(_PRIORITY, PRIORITY) + attribute(_PROTOCOL, bytes([_OSPF]))
    return Request(
        kind, _RULE.pack(key.family.socket_family, _LOOK_UP) + selector + marks + _table(key), flags
    )
