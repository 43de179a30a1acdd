"""Settings that depend on the system: the name and router id where none are given, and the neighbours."""

import socket
from collections.abc import Mapping
from dataclasses import replace

from router_agent.config import Config, Problem
from router_agent.core.addresses import Family, RouterId
from router_agent.core.engine import Link
from router_agent.core.links import absent, narrowed


def with_identity(config: Config, stored_id: RouterId, links: Mapping[str, Link]) -> Config:
    """The router id stays 0 until there is an address to take it from."""
    router_id = config.router_id or stored_id or _id_from_addresses(config, links)
    return replace(config, name=config.name or socket.gethostname(), router_id=router_id)


def _id_from_addresses(config: Config, links: Mapping[str, Link]) -> RouterId:
    """The loopback's highest address, else the highest on a routing interface.

    Other interfaces do not count: a management or container address is often the same on every router.
    An interface that faces a BGP neighbour is a routing interface.
    """
    routing = {interface.name for interface in config.interfaces}
    neighbors = config.bgp.neighbors if config.bgp else ()
    routing |= {name for name, link in links.items() for each in neighbors if link.facing(each.address)}
    candidates = (
        (link.loopback, address.address)
        for link in links.values()
        if link.loopback or link.name in routing
        for address in link.addresses
        if address.address.family is Family.IPV4
    )
    return RouterId(int(max(candidates, default=(False, 0))[1]))


def unreachable_neighbors(config: Config, links: Mapping[str, Link]) -> list[Problem]:
    """Configured neighbours outside their interface's subnets. One with no address yet is not judged."""
    problems = []
    for i, interface in enumerate(config.interfaces):
        link = narrowed(links.get(interface.name) or absent(interface.name), Family.IPV4)
        for j, neighbor in enumerate(interface.neighbors):
            if link.addresses and not (neighbor.address.is_link_local or link.is_on_link(neighbor.address)):
                listed = ", ".join(str(own.prefix) for own in link.addresses)
                message = f"{neighbor.address} is on none of the subnets of {interface.name} ({listed})"
                problems.append(Problem(("interfaces", i, "neighbors", j, "address"), message))
    return problems
