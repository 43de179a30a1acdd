"""The addresses that netlab would give: from its pools, by node id and by the kind of link."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Any, NamedTuple

from router_lab.importers.draft import Link, Node
from router_lab.importers.notes import NO_ADDRESS, Notes
from router_lab.importers.settings import Place, Settings, truth

_DEFAULT_POOLS = {
    "loopback": "10.0.0.0/24",
    "lan": "172.16.0.0/16",
    "p2p": "10.1.0.0/16",
    "vrf_loopback": "10.2.0.0/24",
    "l2only": None,
}
_NOT_FOR_LINKS = ("mgmt", "router_id")
_HARMLESS = re.compile("mac|prefix6|start")
_PREFIX = "an IPv4 prefix such as 10.1.0.0/24"


class Subnet(NamedTuple):
    prefix: IPv4Network | None  # None: unnumbered, or with no IPv4
    allocation: str | None


@dataclass(frozen=True, slots=True)
class _Pool:
    block: IPv4Network | None  # None: unnumbered, or with no IPv4
    subnets: Iterator[IPv4Network]
    length: int  # of its subnets
    allocation: str | None


def _block(text: str) -> IPv4Network | None:
    return None if truth(text) is not None else IPv4Network(text)


def _stated(place: Place, value: Any) -> Settings:
    return Settings(place, {"ipv4": value} if isinstance(value, str) else value)


class Pools:
    def __init__(self, top: Place, addressing: Any, prefixes: Any, notes: Notes) -> None:
        self._top, self._notes = top, notes
        self._of_bridges: dict[Node, Subnet] = {}
        self._pools: dict[str, _Pool] = {}
        stated = (top / "addressing").mapping(addressing)
        for name in [name for name in _DEFAULT_POOLS | stated if name not in _NOT_FOR_LINKS]:
            default = Settings(top, {"ipv4": _DEFAULT_POOLS.get(name)})
            self._pools[name] = self._pool(
                name, _stated(top / "addressing" / name, stated.get(name)).over(default)
            )
        self._named: dict[str, Subnet] = {}
        for name, value in (top / "prefix").mapping(prefixes).items():
            settings = _stated(top / "prefix" / name, value)
            pool = self._pools.get(settings.text("pool") or "")
            prefix = next(pool.subnets, None) if pool else settings.take("ipv4", _block, _PREFIX)
            self._named[name] = Subnet(prefix, settings.text("allocation"))
            settings.leave_out(notes, f"prefix {name}")

    def _pool(self, name: str, settings: Settings) -> _Pool:
        block = settings.take("ipv4", _block, _PREFIX)
        block = None if settings.flag("unnumbered") else block
        length = settings.whole("prefix") or (32 if "loopback" in name else 30 if name == "p2p" else 24)
        subnets: Iterator[IPv4Network] = iter(())
        if block and block.prefixlen <= length <= 32:
            subnets = block.subnets(new_prefix=length)
        pool = _Pool(block, subnets, min(max(length, 0), 32), settings.text("allocation"))
        settings.leave_out(self._notes, f"pool {name}", _HARMLESS)
        return pool

    @property
    def blocks(self) -> list[IPv4Network]:
        return list(dict.fromkeys(pool.block for pool in self._pools.values() if pool.block))

    def prefix(self, name: str, is_pool: bool) -> IPv4Network | None:
        """Raises KeyError if there is none of that name."""
        if is_pool or name not in self._named:
            return self._pools[name.removeprefix("pool:").removeprefix("pool.")].block
        return self._named[name].prefix

    def loopback(self, settings: Settings, node: Node, node_id: int) -> IPv4Address | None:
        pool = self._pools.get(settings.text("loopback.pool") or "", self._pools["loopback"])
        if truth(settings.peek("loopback.ipv4")) is not None and not settings.flag("loopback.ipv4"):
            return None
        if settings.flag("loopback") is False:
            return None
        stated = settings.take("loopback.ipv4", IPv4Interface, "an IPv4 address")
        length = stated.network.prefixlen if stated else pool.length
        node.loopback_length = length
        if stated or not pool.block:
            return stated.ip if stated else None
        number = (node_id << (32 - length)) + (length < 32)
        return pool.block[number] if 0 < number < pool.block.num_addresses else None

    def of_vlan(self, settings: Settings) -> Subnet:
        subnet = self._subnet(settings, "lan", "vlan")
        return Subnet(subnet.prefix, subnet.allocation or "id_based")

    def add_bridge(self, bridge: Node) -> None:
        """Its links are one LAN, which gets its subnet before any link does."""
        self._of_bridges[bridge] = self.of_vlan(Settings(self._top))

    def subnet_of(
        self, link: Link, settings: Settings, role: str, usual: str, given: Subnet | None
    ) -> Subnet:
        """Gives `link` its subnet. `usual` is its type by its nodes, and `given` its VLAN's subnet."""
        kind = settings.text("type") or usual
        link.is_switch = kind == "lan" and len(link.router_ends) > 1
        if kind not in ("lan", "p2p", "stub"):
            self._notes.changed(f"a link of type {kind} is an ordinary link", str(link))
        given = given or next((self._of_bridges[end.node] for end in link.ends if end.node.is_switch), None)
        subnet = given or self._subnet(settings, usual, role)
        link.subnet = subnet.prefix
        is_p2p = link.subnet is not None and (
            link.subnet.prefixlen == 31 or (kind == "p2p" and not link.gateway)
        )
        return Subnet(subnet.prefix, subnet.allocation or ("p2p" if is_p2p else None))

    def address(
        self, link: Link, allocation: str | None, ends: list[Settings], ids: Mapping[Node, int]
    ) -> None:
        """Gives the ends of `link` their addresses."""
        subnet, order = link.subnet, list(link.ends)
        first = 1 if subnet and subnet.prefixlen < 31 else 0
        if allocation is None and subnet:
            room = subnet.num_addresses - 2 - bool(link.virtual_address)
            allocation = "id_based" if max(ids.get(end.node, 0) for end in order) <= room else "sequential"
        if allocation == "p2p":
            order.sort(key=lambda end: end.node.name)
        shared = int(link.virtual_address) - int(subnet[0]) if subnet and link.virtual_address else None
        free = (number for number in itertools.count(first) if number != shared)
        turn = {id(end): next(free) for end in order}
        for end, own in zip(link.ends, ends, strict=True):
            number = ids.get(end.node, 0) if allocation == "id_based" else turn[id(end)]
            if truth(own.peek("ipv4")) is not None:
                own.text("ipv4")
                self._notes.changed(NO_ADDRESS, end.node.name)
            end.address = self._end_address(own, subnet, number)

    def _subnet(self, settings: Settings, kind: str, role: str) -> Subnet:
        allocation = settings.text("prefix.allocation")
        wanted = settings.text("pool") or role
        if settings.peek("prefix") is not None:
            stated = settings.take("prefix", lambda t: self._named.get(t) or Subnet(_block(t), None), _PREFIX)
            return stated or Subnet(None, None)
        if settings.peek("prefix.ipv4") or settings.peek("prefix.ipv6"):
            return Subnet(settings.take("prefix.ipv4", _block, _PREFIX), allocation)
        if settings.flag("unnumbered"):
            return Subnet(None, None)
        pool = self._pools.get(wanted) or self._pools.get(kind) or self._pools["lan"]
        return Subnet(next(pool.subnets, None), allocation or pool.allocation)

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
