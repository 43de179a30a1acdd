"""The addresses that netlab would give: from its pools, by node id and by the kind of link."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Any

from router_lab.importers.draft import Link, Node, Notes
from router_lab.importers.settings import Place, Settings, truth

_DEFAULT_POOLS = {"loopback": "10.0.0.0/24", "lan": "172.16.0.0/16", "p2p": "10.1.0.0/16"}
_PREFIX = "an IPv4 prefix such as 10.1.0.0/24"


@dataclass(frozen=True, slots=True)
class _Pool:
    block: IPv4Network | None  # None: unnumbered, or with no IPv4
    subnets: Iterator[IPv4Network]
    allocation: str | None


def _block(text: str) -> IPv4Network | None:
    return None if truth(text) is not None else IPv4Network(text)


def _stated(place: Place, value: Any) -> Settings:
    return Settings(place, {"ipv4": value} if isinstance(value, str) else value)


class Pools:
    def __init__(self, top: Place, addressing: Any, prefixes: Any, notes: Notes) -> None:
        self._notes = notes
        self._of_bridges: dict[Node, tuple[IPv4Network | None, str | None]] = {}  # their links are one LAN
        self._pools: dict[str, _Pool] = {}
        stated = (top / "addressing").mapping(addressing)
        for name in _DEFAULT_POOLS | stated:
            default = Settings(top, {"ipv4": _DEFAULT_POOLS.get(name)})
            self._pools[name] = self._pool(
                name, _stated(top / "addressing" / name, stated.get(name)).over(default)
            )
        self._named: dict[str, IPv4Network | None] = {}
        for name, value in (top / "prefix").mapping(prefixes).items():
            settings = _stated(top / "prefix" / name, value)
            pool = self._pools.get(settings.text("pool") or "")
            self._named[name] = next(pool.subnets, None) if pool else settings.take("ipv4", _block, _PREFIX)
            settings.leave_out(notes, f"prefix {name}")

    def _pool(self, name: str, settings: Settings) -> _Pool:
        block = settings.take("ipv4", _block, _PREFIX)
        block = None if settings.flag("unnumbered") else block
        length = settings.whole("prefix") or (32 if "loopback" in name else 30 if name == "p2p" else 24)
        start = min(max(0, settings.whole("start") or 0), 0x10000)
        subnets: Iterator[IPv4Network] = iter(())
        if block and block.prefixlen <= length <= 32:
            subnets = itertools.islice(block.subnets(new_prefix=length), start, None)
        pool = _Pool(block, subnets, settings.text("allocation"))
        settings.leave_out(self._notes, f"pool {name}")
        return pool

    def loopback(self, settings: Settings, node_id: int) -> IPv4Address | None:
        pool = self._pools.get(settings.text("loopback.pool") or "", self._pools["loopback"])
        if truth(settings.peek("loopback.ipv4")) is not None:
            settings.text("loopback.ipv4")
        if stated := settings.take("loopback.ipv4", IPv4Interface, "an IPv4 address"):
            return stated.ip
        return pool.block[node_id] if pool.block and 0 < node_id < pool.block.num_addresses else None

    def address(
        self, link: Link, settings: Settings, ends: list[Settings], ids: Mapping[Node, int], role: str
    ) -> None:
        """Give `link` its subnet, and its ends their addresses."""
        kind = settings.text("type") or ("p2p" if len(link.ends) == len(link.router_ends) == 2 else "lan")
        link.is_switch = kind == "lan" and len(link.router_ends) > 1
        if kind not in ("lan", "p2p", "stub"):
            self._notes.changed(f"a link of type {kind} is an ordinary link", str(link))
        bridge = next((end.node for end in link.ends if end.node.is_switch), None)
        kind = "lan" if bridge else kind
        subnet, allocation = (bridge and self._of_bridges.get(bridge)) or self._subnet(settings, kind, role)
        if bridge:
            self._of_bridges[bridge] = subnet, allocation
        link.subnet = subnet
        if subnet is None:
            self._notes.changed("a link that is unnumbered or has no IPv4 gets a subnet", str(link))
        first = 1 if subnet and subnet.prefixlen < 31 else 0
        order = list(link.ends)
        by_id = subnet is not None and max(ids[end.node] for end in order) <= subnet.num_addresses - 2
        if allocation == "p2p" or (allocation is None and (kind == "p2p" or not first)):
            order.sort(key=lambda end: end.node.name)
            by_id = False
        turn = {id(end): first + index for index, end in enumerate(order)}
        for end, own in zip(link.ends, ends, strict=True):
            number = ids[end.node] if by_id and allocation != "sequential" else turn[id(end)]
            if truth(own.peek("ipv4")) is not None:
                own.text("ipv4")
                self._notes.changed("an interface with no address of its own gets one", end.node.name)
            end.address = self._end_address(own, subnet, number)

    def _subnet(self, settings: Settings, kind: str, role: str) -> tuple[IPv4Network | None, str | None]:
        allocation = settings.text("prefix.allocation")
        wanted = settings.text("pool") or role
        if settings.peek("prefix") is not None:
            named = self._named
            return settings.take("prefix", lambda t: named[t] if t in named else _block(t), _PREFIX), None
        if settings.peek("prefix.ipv4") or settings.peek("prefix.ipv6"):
            return settings.take("prefix.ipv4", _block, _PREFIX), allocation
        if settings.flag("unnumbered"):
            return None, None
        pool = self._pools.get(wanted) or self._pools["p2p" if kind == "p2p" else "lan"]
        return next(pool.subnets, None), allocation or pool.allocation

    @staticmethod
    def _end_address(own: Settings, subnet: IPv4Network | None, number: int) -> IPv4Interface | None:
        length = subnet.prefixlen if subnet else 24

        def nth(index: int) -> IPv4Interface | None:
            fits = subnet is not None and 0 <= index < subnet.num_addresses
            return IPv4Interface((int(subnet[index]), length)) if subnet and fits else None

        def read(text: str) -> IPv4Interface | None:
            if text.isdecimal():
                return nth(int(text))
            return IPv4Interface(text if "/" in text else f"{text}/{length}")

        return own.take("ipv4", read, "an IPv4 address or a host number") or nth(number)
