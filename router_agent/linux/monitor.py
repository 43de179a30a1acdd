"""Follows the kernel's interfaces, addresses and routes."""

from __future__ import annotations

import socket
from collections.abc import Iterable
from dataclasses import dataclass, field

from router_agent.core.addresses import Address, InterfaceAddress, Prefix
from router_agent.core.engine import Link
from router_agent.core.links import absent
from router_agent.linux import netlink, route_messages
from router_agent.linux.link_messages import Device, DeviceAddress, decode_address, decode_device
from router_agent.linux.route_messages import KernelRoute, Slot

_STATIC_PROTOCOLS = (3, 4)  # "boot", as `ip route add` leaves it, and "static"
_EVENTS_AT_ONCE = 512


@dataclass(slots=True)
class KernelChanges:
    """What changed in the kernel."""

    links: list[Link] = field(default_factory=list)  # in order: one that went down and up is here twice
    routes: list[KernelRoute] = field(default_factory=list)  # that someone else added or deleted
    all_routes: list[KernelRoute] | None = None  # if everything was read again
    read_again: bool = False  # the kernel may have changed more than it told


class KernelMonitor:
    def __init__(self, commands: netlink.CommandSocket) -> None:
        self._commands = commands
        self._events = netlink.EventSocket(commands)
        self._devices: dict[int, Device] = {}
        self._addresses: dict[int, dict[InterfaceAddress, DeviceAddress]] = {}
        self._static: dict[Slot, list[KernelRoute]] = {}
        self.links: dict[str, Link] = {}
        self.indexes: dict[str, int] = {}
        self.overruns = 0

    def fileno(self) -> int:
        return self._events.fileno()

    def close(self) -> None:
        self._events.close()

    def is_connected(self, interface: str, address: Address) -> bool:
        """Whether the kernel has a route of its own to this address, over this interface."""
        found = self._addresses.get(self.indexes[interface], {})
        return any(each.has_route and own.prefix.covers(address) for own, each in found.items())

    def static_prefixes(self) -> frozenset[Prefix]:
        """Of the routes that an administrator added, where they lead somewhere."""
        up = {self.indexes[name] for name, link in self.links.items() if link.up}
        return frozenset(
            prefix
            for (prefix, _), routes in self._static.items()
            for route in routes
            if not route.hops or route.hops[0].ifindex in up or any(hop.ifindex in up for hop in route.hops)
        )

    def read_events(self) -> KernelChanges:
        try:
            messages = self._events.read(_EVENTS_AT_ONCE)
        except netlink.Overrun:
            self.overruns += 1
            return self.read_everything()
        changes = KernelChanges()
        for message in messages:
            if message.type in (netlink.NEW_ROUTE, netlink.DELETE_ROUTE):
                self._route_event(message, changes)
            elif message.type in (netlink.NEW_LINK, netlink.DELETE_LINK):
                self._link_event(message, changes)
            elif message.type in (netlink.NEW_ADDRESS, netlink.DELETE_ADDRESS):
                self._address_event(message, changes)
        return changes

    def read_everything(self) -> KernelChanges:
        # Links come first: that dump waits for a change in progress, and so for the routes that it flushes.
        links, all_links = self._commands.dump(netlink.GET_LINK, socket.AF_UNSPEC)
        addresses, all_addresses = self._commands.dump(netlink.GET_ADDRESS, socket.AF_INET)
        routes, all_routes = self._commands.dump(netlink.GET_ROUTE, socket.AF_INET)
        changes = KernelChanges(read_again=not (all_links and all_addresses and all_routes))
        devices = {d.ifindex: d for message in links if (d := decode_device(message.data))}
        # What an interrupted dump lacks may still be there, so nothing is forgotten on its word.
        self._devices = devices if all_links else self._devices | devices
        if all_addresses:
            self._addresses = {}
        for message in addresses:
            if found := decode_address(message.data):
                self._addresses.setdefault(found.ifindex, {})[found.address] = found
        self._publish([*self.indexes.values(), *self._devices], changes)
        changes.all_routes = [route for message in routes if (route := route_messages.decode(message.data))]
        self._static = {}
        for route in changes.all_routes:
            if route.protocol in _STATIC_PROTOCOLS:
                self._static.setdefault(route.slot, []).append(route)
        return changes

    def _link_event(self, message: netlink.Message, changes: KernelChanges) -> None:
        if (device := decode_device(message.data)) is None:
            return
        old = self._devices.get(device.ifindex)
        self._devices[device.ifindex] = device
        if message.type == netlink.DELETE_LINK:
            del self._devices[device.ifindex]
            self._addresses.pop(device.ifindex, None)
        # Shutting an interface deletes its routes with no route event.
        changes.read_again |= bool(old and old.enabled and not device.enabled)
        self._publish([device.ifindex], changes)

    def _address_event(self, message: netlink.Message, changes: KernelChanges) -> None:
        if (found := decode_address(message.data)) is None:
            return
        if message.type == netlink.NEW_ADDRESS:
            self._addresses.setdefault(found.ifindex, {})[found.address] = found
        else:
            self._addresses.get(found.ifindex, {}).pop(found.address, None)
            changes.read_again = True  # so does taking its last address
        self._publish([found.ifindex], changes)

    def _route_event(self, message: netlink.Message, changes: KernelChanges) -> None:
        if (route := route_messages.decode(message.data)) is None:
            return
        changes.routes.append(route)
        static = [other for other in self._static.pop(route.slot, ()) if other != route]
        if message.type == netlink.NEW_ROUTE:
            if message.flags & netlink.REPLACE and static:
                changes.read_again |= len(static) > 1  # the event does not say which of them went
                del static[0]
            if route.protocol in _STATIC_PROTOCOLS:
                static.append(route)
        if static:
            self._static[route.slot] = static

    def _publish(self, changed: Iterable[int], changes: KernelChanges) -> None:
        """Tell how the links with these indexes differ from what was last told. Links go by name."""
        devices = {ifindex: self._devices.get(ifindex) for ifindex in changed}
        for name, ifindex in list(self.indexes.items()):
            if ifindex in devices and getattr(devices[ifindex], "name", None) != name:
                self._forget(name, changes)
        for device in filter(None, devices.values()):
            if self.indexes.get(device.name, device.ifindex) != device.ifindex:
                self._forget(device.name, changes)
            addresses = self._addresses.get(device.ifindex, {})
            link = Link(
                device.name,
                up=device.enabled and device.carrier,
                addresses=tuple(sorted(addresses, key=lambda own: addresses[own].rank)),
                mtu=device.mtu,
                loopback=device.loopback,
            )
            self.indexes[link.name] = device.ifindex
            if link != self.links.get(link.name):
                self.links[link.name] = link
                changes.links.append(link)

    def _forget(self, name: str, changes: KernelChanges) -> None:
        del self.links[name], self.indexes[name]
        changes.links.append(absent(name))
