"""The router's OSPF interfaces, and which of them a packet is for.

An OSPF interface is a connection to one network (§9). Each subnet of a broadcast link is a network with a
designated router of its own, so it gets its own interface. Any other link is one interface.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING

from router_agent.core.addresses import BACKBONE, InterfaceAddress, RouterId
from router_agent.core.engine import Datagram, Link
from router_agent.core.settings import InterfaceSettings, NetworkType, VirtualLinkSettings
from router_agent.protocols.ospf.hello import send_hello
from router_agent.protocols.ospf.interface import Interface
from router_agent.protocols.ospf.lsa import Scope
from router_agent.protocols.ospf.states import InterfaceEvent

if TYPE_CHECKING:
    from router_agent.protocols.ospf.instance import Instance
    from router_agent.protocols.ospf.virtual_link import VirtualLink


class InterfaceTable:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._by_link: dict[str, list[Interface]] = {}
        self._ids = count(1)
        self.virtual_links: dict[RouterId, VirtualLink] = {}  # by their far ends

    def values(self) -> Iterator[Interface]:
        for interfaces in self._by_link.values():
            yield from interfaces

    def on(self, link: str) -> list[Interface]:
        return self._by_link.get(link, [])

    def receiving(self, datagram: Datagram) -> Interface | None:
        """The interface in the sender's subnet. Where subnets overlap, a hello's mask tells which."""
        interfaces, source = self.on(datagram.interface), datagram.source
        for link in self.virtual_links.values():
            if interfaces and link.carries(datagram, interfaces[0].area):
                return link
        if len(interfaces) < 2:
            return interfaces[0] if interfaces else None
        mask = self._instance.version.hello_mask(datagram.payload)
        return max(
            interfaces,
            key=lambda each: (each.link.is_on_link(source), each.mask == mask, source in each.neighbors),
        )

    def update(self, settings: InterfaceSettings, link: Link) -> None:
        """Give a link the interfaces that it needs, and leave alone those that it has."""
        area, parts = self._instance.areas[settings.area], _networks(settings, link)
        interfaces = self._by_link.setdefault(link.name, [])
        spare = [each for each in interfaces if each.primary not in parts]
        for primary, part in parts.items():
            interface = next((each for each in interfaces if each.primary == primary), None)
            if interface is None and spare:
                interface = spare.pop(0)
            elif interface is None:
                interface = Interface(area, settings, next(self._ids))
                self._add(interface)
            interface.update(settings, part)
        for interface in spare:
            self.remove(interface)

    def configure_virtual_links(self, wanted: Iterable[VirtualLinkSettings]) -> None:
        areas = self._instance.areas
        transit = {each.router_id: areas[each.area] for each in wanted if each.area in areas}
        for router, link in list(self.virtual_links.items()):
            if transit.get(router) is not link.transit or link.area is not areas.get(BACKBONE):
                if self.on(link.name):
                    self.remove(link)
                link.transit.virtual_links.remove(self.virtual_links.pop(router))
        for router in sorted(transit.keys() - self.virtual_links.keys()):
            from router_agent.protocols.ospf.virtual_link import VirtualLink  # loaded only where there is one

            link = self.virtual_links[router] = VirtualLink(transit[router], router, next(self._ids))
            link.transit.virtual_links.append(link)
            self._add(link)

    def _add(self, interface: Interface) -> None:
        self._by_link.setdefault(interface.name, []).append(interface)
        interface.area.interfaces.append(interface)
        if Scope.AS in interface.scopes.databases:
            self._instance.database.interfaces.append(interface)

    def remove(self, interface: Interface) -> None:
        if interface.speaks:
            send_hello(interface, one_way=True)
        interface.handle(InterfaceEvent.DOWN)
        interface.area.interfaces.remove(interface)
        self._instance.originator.withdraw(interface.database)
        if Scope.AS in interface.scopes.databases:
            self._instance.database.interfaces.remove(interface)
        self._by_link[interface.name].remove(interface)
        if not self._by_link[interface.name]:
            del self._by_link[interface.name]


def _networks(settings: InterfaceSettings, link: Link) -> dict[InterfaceAddress | None, Link]:
    """The link as each of its interfaces sees it, by the address that the interface speaks from."""
    sources = link.sources
    if len(sources) < 2 or settings.network is not NetworkType.BROADCAST or settings.passive or link.loopback:
        return {sources[0] if sources else None: link}
    members = {source: [source] for source in sources}
    for own in link.addresses:
        if own not in members:  # one that is in none of the networks is advertised with the first
            homes = (each for each in sources if each.prefix == own.prefix or each.address == own.address)
            members[next(homes, sources[0])].append(own)
    return {source: replace(link, addresses=tuple(addresses)) for source, addresses in members.items()}
