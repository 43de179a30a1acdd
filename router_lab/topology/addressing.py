"""Assigns what the file leaves open: subnets, addresses, loopbacks and interface names."""

from __future__ import annotations

import bisect
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from itertools import count, islice

from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.plan import Daemon, Interface, Link, Role
from router_lab.topology.schema import NO_LOOPBACK, LinkSpec, TopologySpec

LINK_POOL = IPv4Network("10.0.0.0/8")
LOOPBACK_POOLS = (IPv4Network("10.255.0.0/16"), IPv4Network("172.31.0.0/16"))
DEFAULT = IPv4Network("0.0.0.0/0")


def is_free(block: IPv4Network, taken: Sequence[IPv4Network]) -> bool:
    """Whether `block` overlaps none of `taken`, which are sorted and overlap none of each other."""
    after = bisect.bisect(taken, block)
    return not any(block.overlaps(other) for other in taken[max(0, after - 1) : after + 1])


class Addressing:
    """The addresses of one topology. What the file states is reserved first; the rest goes in file order."""

    def __init__(self, file: YamlFile, spec: TopologySpec, link_names: Sequence[str]) -> None:
        self._file, self._spec, self._link_names = file, spec, link_names
        self._reserved: list[IPv4Network] = []
        self._stated_subnets = [_stated_subnet(link) for link in spec.links]
        self._stated_loopbacks = {
            name: node.loopback for name, node in spec.nodes.items() if isinstance(node.loopback, IPv4Address)
        }
        self._reserve_stated()

    def loopbacks(self) -> dict[str, IPv4Address]:
        free = (
            host
            for pool in LOOPBACK_POOLS
            for host in pool.hosts()
            if is_free(IPv4Network(host), self._reserved)
        )
        found = {}
        for name, node in self._spec.nodes.items():
            if node.loopback == NO_LOOPBACK:
                self._check_needs_no_loopback(name)
            elif node.role is Role.ROUTER:
                if loopback := self._stated_loopbacks.get(name) or next(free, None):
                    found[name] = loopback
                else:
                    self._file.complain(("nodes", name), f'no loopback is left for "{name}"; give it one.')
        return found

    def _check_needs_no_loopback(self, name: str) -> None:
        place = ("nodes", name, "loopback")
        if self._spec.daemon_of(name) is not Daemon.NONE and not self._spec.nodes[name].config:
            self._file.complain(
                place, f'"{name}" needs a loopback as its router id, unless it has a "config".'
            )
        elif not any(name in link.nodes for link in self._spec.links):
            self._file.complain(place, f'"{name}" is on no link, so it needs a loopback.')

    def links(self) -> dict[str, Link]:
        free = self._free_subnets()
        names = self._interface_names()
        links = {}
        for index, (link, name) in enumerate(zip(self._spec.links, self._link_names, strict=True)):
            subnet = self._stated_subnets[index] or next(free, None)
            if subnet is None:
                self._file.complain(("links", index), f'no subnet is left for link "{name}"; give it one.')
                raise self._file.error()
            addresses = self._addresses(index, link, subnet)
            ends = tuple(
                Interface(node, names[node, index], name, IPv4Interface((int(ip), subnet.prefixlen)))
                for node in link.nodes
                if (ip := addresses.get(node))
            )
            between_ases = self._spec.protocols.is_between_ases(index)
            links[name] = Link(
                name, subnet, ends, link.capacity_mbps, delay_ms=link.delay_ms, between_ases=between_ases
            )
        return links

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
        stated: list[tuple[IPv4Network, KeyPath, str]] = [
            (subnet, ("links", index, "subnet"), f'{subnet} of link "{self._link_names[index]}"')
            for index, subnet in enumerate(self._stated_subnets)
            if subnet
        ]
        for name, loopback in self._stated_loopbacks.items():
            what = f'loopback {loopback} of "{name}"'
            stated.append((IPv4Network(loopback), ("nodes", name, "loopback"), what))
        last_reserved = ""
        for block, place, what in sorted(stated, key=lambda entry: entry[0]):
            if self._reserved and self._reserved[-1].overlaps(block):
                self._file.complain(place, f"{what} overlaps {last_reserved}.")
            else:
                self._reserved.append(block)
                last_reserved = f"{what} on line {self._file.line_of(place)}"

    def _free_subnets(self) -> Iterator[IPv4Network]:
        for subnet in islice(LINK_POOL.subnets(new_prefix=24), 1, None):
            if is_free(subnet, self._reserved) and not subnet.overlaps(LOOPBACK_POOLS[0]):
                yield subnet

    def _addresses(self, index: int, link: LinkSpec, subnet: IPv4Network) -> dict[str, IPv4Address]:
        name = self._link_names[index]
        owners: dict[IPv4Address, str] = {}
        for node, end in link.nodes.items():
            if end.address is None:
                continue
            if problem := address_problem(end.address, subnet, owners):
                place = ("links", index, "nodes", node)
                self._file.complain(place, f'{end.address.ip} of "{node}" on link "{name}" {problem}.')
            owners[end.address.ip] = node
        free = (host for host in subnet.hosts() if host not in owners and host != link.virtual_address)
        unaddressed = [node for node, end in link.nodes.items() if end.address is None]
        unaddressed.sort(key=lambda node: self._spec.nodes[node].role is Role.CLIENT)
        assigned = dict(zip(unaddressed, free, strict=False))
        if len(assigned) < len(unaddressed) or subnet.prefixlen == 32:
            self._file.complain(
                ("links", index), f'{subnet} is too small for link "{name}"; give it a larger "subnet".'
            )
        return assigned | {node: address for address, node in owners.items()}


def _stated_subnet(link: LinkSpec) -> IPv4Network | None:
    """The link's own subnet, or else that of its first address, where a bare address means a /24."""
    stated = [end.address for end in link.nodes.values() if end.address]
    if link.subnet or not stated:
        return link.subnet
    with_length = next((address for address in stated if address.network.prefixlen < 32), None)
    return with_length.network if with_length else stated[0].network.supernet(new_prefix=24)


def address_problem(
    address: IPv4Interface, subnet: IPv4Network, owners: Mapping[IPv4Address, str]
) -> str | None:
    if address.ip not in subnet:
        return f"is outside the link's subnet, {subnet}"
    if address.network.prefixlen not in (32, subnet.prefixlen):
        return f"has /{address.network.prefixlen}, but the link's subnet is {subnet}"
    if subnet.prefixlen < 31 and address.ip in (subnet.network_address, subnet.broadcast_address):
        return f"is the network or broadcast address of {subnet}"
    if address.ip in owners:
        return f'is also the address of "{owners[address.ip]}"'
    return None
