"""The addresses that netlab would give: from its pools, by node id and by the kind of link."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from router_lab.importers.addresses import in_family, interface_of, prefix_of
from router_lab.importers.draft import Draft, Link, Node
from router_lab.importers.notes import NO_ADDRESS
from router_lab.importers.settings import Place, Settings, truth
from router_lab.topology.families import (
    Address,
    Family,
    InterfaceAddress,
    Network,
    family_of,
    label,
    with_length,
)

_DEFAULT_POOLS = {
    "loopback": "10.0.0.0/24",
    "lan": "172.16.0.0/16",
    "p2p": "10.1.0.0/16",
    "vrf_loopback": "10.2.0.0/24",
    "l2only": None,
}
_NOT_FOR_LINKS = ("mgmt", "router_id")
_HARMLESS = re.compile("mac|start")
_PREFIX = {
    Family.IPV4: "an IPv4 prefix such as 10.1.0.0/24",
    Family.IPV6: "an IPv6 prefix such as 2001:db8::/64",
}


class Subnet(NamedTuple):
    prefix: Network | None = None  # None: unnumbered, or with nothing of this family
    allocation: str | None = None
    is_unnumbered: bool = False
    follows_loopbacks: bool = False  # it is unnumbered in the families that a node's loopback has


_UNNUMBERED = Subnet(is_unnumbered=True, follows_loopbacks=True)


@dataclass(frozen=True, slots=True)
class _Pool:
    whole: Subnet
    subnets: Iterator[Network]
    length: int  # of its subnets

    def take(self) -> Subnet:
        return self.whole._replace(prefix=next(self.subnets, None))


def _stated(place: Place, value: Any) -> Settings:
    return Settings(place, {"ipv4": value} if isinstance(value, str) else value)


class Pools:
    """Those of one family. Each has the same links, whether or not it has addresses for them."""

    def __init__(self, top: Place, addressing: Any, prefixes: Any, draft: Draft) -> None:
        self._top, self._draft, self._notes = top, draft, draft.notes
        self.family = draft.family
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
            subnet = pool.take() if pool else self._stated_subnet(settings)
            self._named[name] = subnet._replace(allocation=settings.text("allocation"))
            settings.leave_out(self._notes, f"prefix {name}")

    def own_key(self, settings: Settings, before: str = "") -> str:
        """Of the keys `ipv4` and `ipv6`, takes out the other family's and gives this one's."""
        for family in Family:
            if settings.peek(before + family) is not None and not self._draft.is_own(family):
                settings.split(before + family)
        return before + self.family

    def is_own(self, prefix: Network) -> bool:
        return self._draft.is_own(family_of(prefix))

    def _stated_subnet(self, settings: Settings, before: str = "") -> Subnet:
        def read(text: str) -> Subnet:
            if (is_on := truth(text)) is not None:
                return Subnet(is_unnumbered=is_on)
            return Subnet(in_family(self.family, prefix_of(text)))

        return settings.take(self.own_key(settings, before), read, _PREFIX[self.family]) or Subnet()

    def _pool(self, name: str, settings: Settings) -> _Pool:
        whole = self._stated_subnet(settings)
        whole = _UNNUMBERED if settings.flag("unnumbered") else whole
        length, length6 = settings.whole("prefix"), settings.whole("prefix6")
        length = length or (32 if "loopback" in name else 30 if name == "p2p" else 24)
        length = length if self.family is Family.IPV4 else length6 or 64
        subnets: Iterator[Network] = iter(())
        if whole.prefix and whole.prefix.prefixlen <= length <= self.family.bits:
            subnets = whole.prefix.subnets(new_prefix=length)
            subnets = itertools.islice(subnets, int(length >= 127), None)  # netlab passes over the first
        whole = whole._replace(allocation=settings.text("allocation"))
        settings.leave_out(self._notes, f"pool {name}", _HARMLESS)
        return _Pool(whole, subnets, min(max(length, 0), self.family.bits))

    @property
    def blocks(self) -> list[Network]:
        return list(dict.fromkeys(pool.whole.prefix for pool in self._pools.values() if pool.whole.prefix))

    def prefix(self, name: str, is_pool: bool) -> Network | None:
        """Raises KeyError if there is none of that name."""
        if is_pool or name not in self._named:
            return self._pools[name.removeprefix("pool:").removeprefix("pool.")].whole.prefix
        return self._named[name].prefix

    def listed(
        self, stated: Settings, key: str, module: str, node: Node
    ) -> Iterator[tuple[Network, Settings]]:
        """Each entry is a prefix, the name of one, or a mapping with `ipv4` and `ipv6`."""

        def read(text: str) -> Network | None:
            prefix = prefix_of(text) if "/" in text else self.prefix(text, is_pool=False)
            return prefix if prefix and self.is_own(prefix) else None

        for entry in stated.entries(key, short_for="prefix"):
            words = (self.own_key(entry), "prefix")
            found = [entry.take(word, read, f"{_PREFIX[self.family]}, or the name of one") for word in words]
            if prefix := next(filter(None, found), None):
                yield prefix, entry
                entry.named(f"{module}.{key}").leave_out(self._notes, node.name, depth=4)

    def loopback(self, settings: Settings, node: Node, node_id: int) -> Address | None:
        pool = self._pools.get(settings.text("loopback.pool") or "", self._pools["loopback"])
        key, block, bits = self.own_key(settings, "loopback."), pool.whole.prefix, self.family.bits
        if truth(settings.peek(key)) is not None and not settings.flag(key):
            return None
        if settings.flag("loopback") is False:
            return None
        stated = settings.take(key, self._interface, f"an {label(self.family)} address")
        length = stated.network.prefixlen if stated else pool.length
        node.loopback_length = length
        if stated or not block:
            return stated.ip if stated else None
        number = (node_id << (bits - length)) + (length < bits)
        return block[number] if 0 < number < block.num_addresses else None

    def _interface(self, text: str) -> InterfaceAddress:
        return in_family(self.family, interface_of(text))

    def of_vlan(self, settings: Settings) -> Subnet:
        subnet = self._subnet(settings, "lan", "vlan")
        return subnet._replace(allocation=subnet.allocation or "id_based")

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
            link.subnet.num_addresses == 2 or (kind == "p2p" and not link.gateway)
        )
        return subnet._replace(allocation=subnet.allocation or ("p2p" if is_p2p else None))

    def address(self, link: Link, given: Subnet, ends: list[Settings], ids: Mapping[Node, int]) -> list[bool]:
        """Gives the ends of `link` their addresses, and tells which of them take part in the family."""
        subnet, allocation, order = link.subnet, given.allocation, list(link.ends)
        first = 1 if subnet and subnet.num_addresses > 2 else 0
        if allocation is None and subnet:
            room = subnet.num_addresses - 2 - bool(link.virtual_address)
            allocation = "id_based" if max(ids.get(end.node, 0) for end in order) <= room else "sequential"
        if allocation == "p2p":
            order.sort(key=lambda end: end.node.name)
        shared = int(link.virtual_address) - int(subnet[0]) if subnet and link.virtual_address else None
        free = (number for number in itertools.count(first) if number != shared)
        turn = {id(end): next(free) for end in order}
        taking_part = []
        for end, own in zip(link.ends, ends, strict=True):
            number = ids.get(end.node, 0) if allocation == "id_based" else turn[id(end)]
            key = self.own_key(own)
            is_on = own.flag(key) if truth(own.peek(key)) is not None else None
            if is_on is not None and subnet:
                self._draft.if_in_use.changed(NO_ADDRESS.format(label(self.family)), end.node.name)
            end.address = self._end_address(own, subnet, number)
            by_its_link = given.is_unnumbered and bool(end.node.loopback or not given.follows_loopbacks)
            end.is_unnumbered = not end.address and (by_its_link if is_on is None else is_on)
            taking_part.append(is_on is not False and bool(subnet or end.address or end.is_unnumbered))
        return taking_part

    def _subnet(self, settings: Settings, kind: str, role: str) -> Subnet:
        allocation = settings.text("prefix.allocation")
        wanted = settings.text("pool") or role
        if settings.peek("prefix") is not None:
            return settings.take("prefix", self._named_subnet, _PREFIX[Family.IPV4]) or Subnet()
        if settings.peek("prefix.ipv4") or settings.peek("prefix.ipv6"):
            return self._stated_subnet(settings, "prefix.")._replace(allocation=allocation)
        if settings.flag("unnumbered"):
            return _UNNUMBERED
        subnet = (self._pools.get(wanted) or self._pools.get(kind) or self._pools["lan"]).take()
        return subnet._replace(allocation=allocation or subnet.allocation)

    def _named_subnet(self, text: str) -> Subnet:
        if text in self._named or truth(text) is not None:
            return self._named.get(text, Subnet())
        return Subnet(prefix if self.is_own(prefix := prefix_of(text)) else None)

    def _end_address(self, own: Settings, subnet: Network | None, number: int) -> InterfaceAddress | None:
        length = subnet.prefixlen if subnet else 24 if self.family is Family.IPV4 else 64

        def nth(index: int) -> InterfaceAddress | None:
            fits = subnet is not None and 0 <= index < subnet.num_addresses
            return with_length(subnet[index], length) if subnet and fits else None

        def read(text: str) -> InterfaceAddress | None:
            if text.isdecimal():
                return nth(int(text))
            return self._interface(text if "/" in text else f"{text}/{length}")

        return own.take(self.family, read, f"an {label(self.family)} address or a host number") or nth(number)
