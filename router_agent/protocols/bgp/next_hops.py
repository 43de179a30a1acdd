"""How each next hop is reached (RFC 4271 §9.1.2.1): on one of our subnets, or through another protocol."""

from typing import NamedTuple

from router_agent.core.addresses import Address, Family, RouterId
from router_agent.core.engine import Link, MetricTo, NextHop

_REMEMBERED = 4096


class Way(NamedTuple):
    hop: NextHop  # a recursive one follows the IGP in the router's RIB, with no work for BGP
    metric: int


class NextHops:
    def __init__(self) -> None:
        self.links: dict[str, Link] = {}  # those that are up
        self.link_local: dict[Address, str] = {}  # the interface of each neighbour that has such an address
        self.metric_to: MetricTo = lambda _: None
        self._known: dict[Address, Way | None] = {}

    def is_own(self, address: Address) -> bool:
        return any(link.has(address) for link in self.links.values())

    def loopback(self, family: Family, router_id: RouterId) -> Address | None:
        """The address for sessions within the AS: the router id, or the loopback's lowest IPv6 address."""
        if family is Family.IPV4:
            return Address(router_id) if self.is_own(Address(router_id)) else None
        hosts = (host.network for link in self.links.values() if link.loopback for host in link.prefixes)
        return min((address for address in hosts if address.family is family), default=None)

    def interface_to(self, address: Address) -> str:
        """The interface whose subnet holds an address, if there is one."""
        if address.is_link_local:
            link = self.links.get(self.link_local.get(address, ""))
            return link.name if link and any(own.address.is_link_local for own in link.addresses) else ""
        facing = ((link.facing(address), name) for name, link in self.links.items() if not link.loopback)
        return max(((own.length, name) for own, name in facing if own), default=(0, ""))[1]

    def way_to(self, address: Address) -> Way | None:
        if address in self._known:
            return self._known[address]
        way = self._find(address)
        if len(self._known) < _REMEMBERED:
            self._known[address] = way
        return way

    def have_moved(self) -> bool:
        """Whether any may be reached otherwise than when it was asked for. All routes then need deciding."""
        known = self._known
        if len(known) < _REMEMBERED and all(self._find(address) == way for address, way in known.items()):
            return False
        known.clear()
        return True

    def _find(self, address: Address) -> Way | None:
        if self.is_own(address) and not address.is_link_local:
            return None
        if interface := self.interface_to(address):
            return Way(NextHop(interface, address), 0)
        metric = self.metric_to(address)
        return None if metric is None else Way(NextHop.recursive(address), metric)
