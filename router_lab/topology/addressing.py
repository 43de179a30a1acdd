"""Assigns what the file leaves open: subnets, addresses, loopbacks and interface names."""

from __future__ import annotations

import bisect
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from ipaddress import IPv4Network, IPv6Address, IPv6Network
from itertools import count, islice
from typing import NamedTuple

from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.families import (
    Address,
    Family,
    InterfaceAddress,
    Network,
    host_route,
    is_within,
    key_in,
    with_length,
)
from router_lab.topology.plan import Daemon, Interface, Link, Role
from router_lab.topology.schema import TopologySpec
from router_lab.topology.sections import LinkSpec
from router_lab.topology.values import NO_LOOPBACK

LOOPBACK_POOLS = (IPv4Network("10.255.0.0/16"), IPv4Network("172.31.0.0/16"))


class _Pools(NamedTuple):
    links: Network
    length: int  # of a link's subnet
    loopbacks: tuple[Network, ...]


_POOLS = {
    Family.IPV4: _Pools(IPv4Network("10.0.0.0/8"), 24, LOOPBACK_POOLS),
    Family.IPV6: _Pools(  # for documentation (RFC 3849)
        IPv6Network("2001:db8::/47"), 64, (IPv6Network("2001:db8:ffff::/112"), IPv6Network("fdff::/112"))
    ),
}
_LINK_LOCAL = IPv6Network("fe80::/64")


def is_free(block: Network, taken: Sequence[Network]) -> bool:
    """Whether `block` overlaps none of `taken`, which are sorted and overlap none of each other."""
    after = bisect.bisect(taken, block)
    return not any(_overlap(block, other) for other in taken[max(0, after - 1) : after + 1])


def _overlap(one: Network, other: Network) -> bool:
    return is_within(one, other) or is_within(other, one)


class Addressing:
    """A topology's addresses in one family. What the file states is reserved, and the rest goes in order."""

    def __init__(self, file: YamlFile, spec: TopologySpec, link_names: Sequence[str], family: Family) -> None:
        self._file, self._spec, self._link_names = file, spec, link_names
        self._family, self._pools = family, _POOLS[family]
        self._subnet_key, self._loopback_key = key_in(family, "subnet"), key_in(family, "loopback")
        self._reserved: list[Network] = []
        self._stated_subnets = list(map(self._stated_subnet, spec.links))
        self._stated_loopbacks: dict[str, Address] = {
            name: stated
            for name, node in spec.nodes.items()
            if (stated := getattr(node, self._loopback_key)) not in (None, NO_LOOPBACK)
        }
        self._reserve_stated()
        self.loopbacks = self._assign_loopbacks()

    def _assign_loopbacks(self) -> dict[str, Address]:
        free = (
            host
            for pool in self._pools.loopbacks
            for host in pool.hosts()
            if is_free(host_route(host), self._reserved)
        )
        found = {}
        for name, node in self._spec.nodes.items():
            # "loopback: none" holds for IPv6 too, unless the node states an address there.
            if (getattr(node, self._loopback_key) or node.loopback) == NO_LOOPBACK:
                self._check_needs_no_loopback(name)
            elif node.role is Role.ROUTER:
                if loopback := self._stated_loopbacks.get(name) or next(free, None):
                    found[name] = loopback
                else:
                    self._file.complain(("nodes", name), f'no loopback is left for "{name}"; give it one.')
        return found

    def _check_needs_no_loopback(self, name: str) -> None:
        node = self._spec.nodes[name]
        key = "loopback" if node.loopback == NO_LOOPBACK else self._loopback_key
        place = ("nodes", name, key)
        if self._spec.daemon_of(name) is not Daemon.NONE and not node.config:
            need = "a loopback as its router id" if key == "loopback" else "a loopback in each family"
            self._file.complain(place, f'"{name}" needs {need}, unless it has a "config".')
        elif not any(name in link.nodes for link in self._spec.links):
            self._file.complain(place, f'"{name}" is on no link, so it needs a loopback.')

    def links(self) -> dict[str, Link]:
        free = self._free_subnets()
        names = self._interface_names()
        links = {}
        for index, (link, name) in enumerate(zip(self._spec.links, self._link_names, strict=True)):
            if link.unnumbered:
                subnet, addresses = None, self._borrowed_addresses(index, link)
            elif subnet := self._stated_subnets[index] or next(free, None):
                addresses = self._addresses(index, link, subnet)
            else:
                self._file.complain(("links", index), f'no subnet is left for link "{name}"; give it one.')
                raise self._file.error()
            link_locals = self._link_locals(index, link)
            ends = tuple(
                Interface(node, names[node, index], name, address, link_locals.get(node), link.unnumbered)
                for node in link.nodes
                if (address := addresses.get(node))
            )
            between_ases = self._spec.protocols.is_between_ases(index)
            links[name] = Link(
                name,
                subnet,
                ends,
                link.capacity_mbps,
                delay_ms=link.delay_ms,
                between_ases=between_ases,
                shared_risks=tuple(dict.fromkeys(link.shared_risks)),
            )
        return links

    def _link_locals(self, index: int, link: LinkSpec) -> dict[str, IPv6Address]:
        """fe80::LINK:END. They differ throughout the lab, so that a next hop names its router."""
        ends = enumerate(link.nodes, 1) if Family.IPV6 in self._spec.families else ()
        return {node: _LINK_LOCAL[index + 1 << 16 | number] for number, node in ends}

    def _borrowed_addresses(self, index: int, link: LinkSpec) -> dict[str, InterfaceAddress]:
        """An unnumbered end has its router's loopback in IPv4, and only its link-local address in IPv6."""
        if self._family is Family.IPV6:
            return {node: with_length(own, 64) for node, own in self._link_locals(index, link).items()}
        return {node: with_length(self.loopbacks[node], 32) for node in link.nodes if node in self.loopbacks}

    def _interface_names(self) -> dict[tuple[str, int], str]:
        """By node and link. A node's n-th link is on eth<n>. If another has that, on the first left."""
        names: dict[tuple[str, int], str] = {}
        users: dict[tuple[str, str], int] = {}
        for index, link in enumerate(self._spec.links):
            for node, end in link.nodes.items():
                if end.interface and (first := users.setdefault((node, end.interface), index)) != index:
                    message = f'{end.interface} of "{node}" is on link "{self._link_names[first]}" already.'
                    self._file.complain(("links", index, "nodes", node), message)
        ports: Counter[str] = Counter()
        for index, link in enumerate(self._spec.links):
            ports.update(link.nodes.keys())
            for node, end in link.nodes.items():
                names[node, index] = end.interface or f"eth{ports[node]}"
                users.setdefault((node, names[node, index]), index)
        for (node, index), name in names.items():
            if users[node, name] != index:
                names[node, index] = next(f"eth{n}" for n in count(1) if (node, f"eth{n}") not in users)
                users[node, names[node, index]] = index
        return names

    def _reserve_stated(self) -> None:
        stated: list[tuple[Network, KeyPath, str]] = [
            (subnet, ("links", index, self._subnet_key), f'{subnet} of link "{self._link_names[index]}"')
            for index, subnet in enumerate(self._stated_subnets)
            if subnet
        ]
        for name, loopback in self._stated_loopbacks.items():
            what = f'loopback {loopback} of "{name}"'
            stated.append((host_route(loopback), ("nodes", name, self._loopback_key), what))
        last_reserved = ""
        for block, place, what in sorted(stated, key=lambda entry: entry[0]):
            if self._reserved and _overlap(self._reserved[-1], block):
                self._file.complain(place, f"{what} overlaps {last_reserved}.")
            else:
                self._reserved.append(block)
                last_reserved = f"{what} on line {self._file.line_of(place)}"

    def _free_subnets(self) -> Iterator[Network]:
        subnets: Iterator[Network] = self._pools.links.subnets(new_prefix=self._pools.length)
        for subnet in islice(subnets, 1, None):
            if is_free(subnet, self._reserved) and not is_within(subnet, self._pools.loopbacks[0]):
                yield subnet

    def _stated_addresses(self, link: LinkSpec) -> dict[str, InterfaceAddress]:
        key = key_in(self._family, "address")
        return {node: address for node, end in link.nodes.items() if (address := getattr(end, key))}

    def _stated_subnet(self, link: LinkSpec) -> Network | None:
        """The link's own subnet, or else that of its first address, where a bare one means a /24 or a /64."""
        subnet: Network | None = getattr(link, self._subnet_key)
        stated = [address.network for address in self._stated_addresses(link).values()]
        if subnet or not stated:
            return subnet
        longer = next((network for network in stated if network.num_addresses > 1), None)
        return longer or stated[0].supernet(new_prefix=self._pools.length)

    def _addresses(self, index: int, link: LinkSpec, subnet: Network) -> dict[str, InterfaceAddress]:
        name, stated = self._link_names[index], self._stated_addresses(link)
        owners: dict[Address, str] = {}
        for node, address in stated.items():
            if problem := address_problem(address, subnet, owners):
                place = ("links", index, "nodes", node)
                self._file.complain(place, f'{address.ip} of "{node}" on link "{name}" {problem}.')
            owners[address.ip] = node
        virtual = getattr(link, key_in(self._family, "virtual_address"))
        free = (host for host in subnet.hosts() if host not in owners and host != virtual)
        unaddressed = [node for node in link.nodes if node not in stated]
        unaddressed.sort(key=lambda node: self._spec.nodes[node].role is Role.CLIENT)
        assigned: dict[str, Address] = dict(zip(unaddressed, free, strict=False))
        if len(assigned) < len(unaddressed) or subnet.num_addresses == 1:
            advice = f'give it a larger "{self._subnet_key}"'
            self._file.complain(("links", index), f'{subnet} is too small for link "{name}"; {advice}.')
        assigned |= {node: address for address, node in owners.items()}
        return {node: with_length(address, subnet.prefixlen) for node, address in assigned.items()}


def address_problem(address: InterfaceAddress, subnet: Network, owners: Mapping[Address, str]) -> str | None:
    if address.ip not in subnet:
        return f"is outside the link's subnet, {subnet}"
    if address.network.prefixlen not in (address.max_prefixlen, subnet.prefixlen):
        return f"has /{address.network.prefixlen}, but the link's subnet is {subnet}"
    if subnet.num_addresses > 2:
        if subnet.version == 6 and address.ip == subnet.network_address:
            return f"is the anycast address of the routers of {subnet}"  # RFC 4291 §2.6.1
        if subnet.version == 4 and address.ip in (subnet.network_address, subnet.broadcast_address):
            return f"is the network or broadcast address of {subnet}"
    if address.ip in owners:
        return f'is also the address of "{owners[address.ip]}"'
    return None
