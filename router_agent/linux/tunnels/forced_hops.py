"""Forced last hops. A rule sends one tunnel id's packets to a table, whose only route is to a neighbour."""

import errno
import socket
from collections.abc import Collection, Iterable
from typing import NamedTuple

from pyroute2 import AsyncIPRoute

from router_agent.core.addresses import Family
from router_agent.core.engine import NextHop
from router_agent.core.tunnels import TUNNEL_DEVICE
from router_agent.linux.link_messages import Message
from router_agent.linux.netlink import answer_to

PRIORITY = 4790
FIRST_TABLE = 100_000_000  # a tunnel id, of 24 bits, is added to it

_ON_LINK, _ANY_SCOPE, _OSPF = 4, 255, 188
_FAMILIES = {family.socket_family: family for family in Family}
_GONE = errno.ESRCH, errno.ENOENT


class _Key(NamedTuple):
    family: Family
    id: int


class ForcedHops:
    """It raises NetlinkError. A rule is made first and deleted last, so that it tells of its table."""

    def __init__(self, netlink: AsyncIPRoute) -> None:
        self._netlink = netlink
        self._installed: dict[_Key, NextHop | None] = {}  # None: what its table holds is not known

    async def adopt(self) -> None:
        """Find the rules of an earlier run."""
        self._installed = {}
        async for rule in await self._netlink.rule("dump", family=socket.AF_UNSPEC):
            if key := _key_of(rule):
                self._installed[key] = None

    def relies_on(self, rule: Message) -> bool:
        return _key_of(rule) in self._installed

    def forget(self, interfaces: Collection[str]) -> bool:
        """The kernel may have deleted the routes over these. Returns whether any is now to be written."""
        for key, hop in self._installed.items():
            if hop and hop.interface in interfaces:
                self._installed[key] = None
        return None in self._installed.values()

    async def update(self, exits: Iterable[tuple[int, NextHop]], *, keep_others: bool) -> None:
        wanted = {_Key(hop.gateway.family, id): hop for id, hop in exits if hop.gateway}
        for key, hop in wanted.items():
            if key not in self._installed:
                await self._write_rule("add", key, unless=(errno.EEXIST,))
                self._installed[key] = None
            if self._installed[key] != hop:
                self._installed[key] = hop if await self._write_route(key, hop) else None
        for key in () if keep_others else self._installed.keys() - wanted.keys():
            await answer_to(self._netlink.route("del", scope=_ANY_SCOPE, **_route(key)), unless=_GONE)
            await self._write_rule("del", key, unless=_GONE)
            del self._installed[key]

    async def _write_rule(self, command: str, key: _Key, unless: Collection[int]) -> None:
        selector = {"family": key.family.socket_family, "iifname": TUNNEL_DEVICE, "tun_id": key.id}
        table = FIRST_TABLE + key.id
        request = self._netlink.rule(command, priority=PRIORITY, protocol=_OSPF, table=table, **selector)
        await answer_to(request, unless)

    async def _write_route(self, key: _Key, hop: NextHop) -> bool:
        """False if the link has just gone. Its event is then on the way."""
        assert hop.gateway
        try:
            index = socket.if_nametoindex(hop.interface)
        except OSError:
            return False
        flags = 0 if hop.gateway.is_link_local else _ON_LINK
        request = self._netlink.route(
            "replace", oif=index, gateway=str(hop.gateway), flags=flags, **_route(key)
        )
        return await answer_to(request, unless=(errno.ENETDOWN, errno.ENODEV)) is not None


def _route(key: _Key) -> dict[str, int]:
    return {"family": key.family.socket_family, "table": FIRST_TABLE + key.id, "proto": _OSPF}


def _key_of(rule: Message) -> _Key | None:
    """None for someone else's rule."""
    id = rule.get_attr("FRA_TUN_ID")
    if id is None or (rule.get_attr("FRA_IIFNAME"), rule.get_attr("FRA_TABLE")) != (
        TUNNEL_DEVICE,
        FIRST_TABLE + id,
    ):
        return None
    return _Key(_FAMILIES[rule["family"]], id)
