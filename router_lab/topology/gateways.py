"""`gateway: vrrp`: the address that a link's routers share, and their priorities (RFC 5798)."""

from __future__ import annotations

from dataclasses import replace
from ipaddress import ip_interface

from router_lab.files.yaml_file import KeyPath, YamlFile
from router_lab.topology.addressing import address_problem
from router_lab.topology.families import Address, Family, Network, family_of, key_in, with_length
from router_lab.topology.plan import Interface, Link, Role, Vrrp
from router_lab.topology.schema import TopologySpec
from router_lab.topology.sections import Gateway, LinkSpec

_DEFAULT_PRIORITY = 100  # §5.2.4
_INTERVAL_MS, _EMULATED_INTERVAL_MS = 300, 1000  # as BFD's, and for the same reasons
_PREEMPT_SECONDS, _EMULATED_PREEMPT_SECONDS = 5, 15  # a router that returns learns its routes first


def with_vrrp(file: YamlFile, spec: TopologySpec, links: dict[str, Link], emulated: bool) -> dict[str, Link]:
    found = dict(links)
    for index, (link, stated) in enumerate(zip(links.values(), spec.links, strict=True)):
        place = ("links", index)
        if stated.gateway is not Gateway.VRRP or not link.subnet:
            continue
        if not (address := _virtual_address(file, place, stated, link, link.subnet)):
            continue
        routers = [end for end in link.ends if spec.nodes[end.node].role is Role.ROUTER]
        priorities = _priorities(file, place, stated, routers)
        if not priorities:
            file.complain((*place, "gateway"), f'no router of link "{link.name}" can be its VRRP master.')
        elif len(priorities) == 1:
            message = f'only "{priorities[0][0].node}" runs VRRP on link "{link.name}", so it has no backup.'
            file.warn((*place, "gateway"), message)
        vrrp = Vrrp(
            with_length(address, link.subnet.prefixlen),
            priorities,
            stated.vrrp_interval_ms or (_EMULATED_INTERVAL_MS if emulated else _INTERVAL_MS),
            _EMULATED_PREEMPT_SECONDS if emulated else _PREEMPT_SECONDS,
        )
        found[link.name] = replace(link, vrrp=vrrp)
    return found


def _virtual_address(
    file: YamlFile, place: KeyPath, stated: LinkSpec, link: Link, subnet: Network
) -> Address | None:
    """The stated one, or else the highest that is free, which in IPv6 is at most ::fe."""
    family = family_of(subnet)
    key = key_in(family, "virtual_address")
    owners = {end.address.ip: end.node for end in link.ends}
    address: Address | None = getattr(stated, key)
    if address:
        if problem := address_problem(ip_interface(address), subnet, owners):
            file.complain((*place, key), f"{address} {problem}.")
        return address
    size = subnet.num_addresses if family is Family.IPV4 else min(subnet.num_addresses, 256)
    hosts = (subnet[number] for number in range(size - 2, 0, -1))
    if (address := next((host for host in hosts if host not in owners), None)) is None:
        advice = f'give link "{link.name}" a larger "{key_in(family, "subnet")}"'
        message = f"{subnet} has no address left for VRRP; {advice}."
        file.complain((*place, "gateway"), message)
    return address


def _priorities(
    file: YamlFile, place: KeyPath, link: LinkSpec, routers: list[Interface]
) -> tuple[tuple[Interface, int], ...]:
    """Unstated ones count down in the file's order. Between equals, the first to start would be master."""
    stated = {link.nodes[end.node].vrrp_priority for end in routers}
    free = (priority for priority in range(_DEFAULT_PRIORITY, 0, -1) if priority not in stated)
    members: dict[int, Interface] = {}
    for end in routers:
        own = link.nodes[end.node].vrrp_priority
        if (priority := next(free, None) if own is None else own) is None:
            file.complain((*place, "gateway"), f'no "vrrp_priority" is left for "{end.node}"; give it one.')
        elif priority and (first := members.setdefault(priority, end)) != end:
            file.complain(
                (*place, "nodes", end.node, "vrrp_priority"),
                f'"{first.node}" has the priority {priority} too, so chance would choose the master.',
            )
    return tuple((members[priority], priority) for priority in sorted(members, reverse=True))
