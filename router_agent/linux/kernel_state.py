"""The kernel's interfaces, addresses and static routes, as its events and dumps tell of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from pyroute2.netlink import NLM_F_REPLACE, rtnl

from router_agent.core.addresses import Address, Family, InterfaceAddress, Prefix
from router_agent.core.engine import Link, NextHop
from router_agent.core.links import absent
from router_agent.linux.link_messages import Device, DeviceAddress, Message, address_of, device_of
from router_agent.linux.netlink import Dump
from router_agent.linux.route_messages import KernelRoute, Slot, route_of

_STATIC_PROTOCOLS = (3, 4)  # "boot", as `ip route add` leaves it, and "static"
_LEASED_PROTOCOLS = (9, 16)  # router advertisements and DHCP: their default route counts as static
_FLOATING_METRIC = 1 << 24  # a floating route has its distance in the top byte, as FRR expects it


@dataclass(slots=True)
class KernelChanges:
    links: list[Link] = field(default_factory=list)  # in order: a name may pass to another device
    routes: list[KernelRoute] = field(default_factory=list)  # that someone else added or deleted
    all_routes: list[KernelRoute] | None = None  # if everything was read again
    read_again: bool = False  # the kernel may have changed more than it told


def is_of_a_route(event: Message) -> bool:
    return event["header"]["type"] in (rtnl.RTM_NEWROUTE, rtnl.RTM_DELROUTE)


def deletes_a_route(event: Message) -> bool:
    return bool(event["header"]["type"] == rtnl.RTM_DELROUTE)


def deletes_a_rule(event: Message) -> bool:
    return bool(event["header"]["type"] == rtnl.RTM_DELRULE)


def _is_static(route: KernelRoute) -> bool:
    protocol = route.body.protocol
    return protocol in _STATIC_PROTOCOLS or (protocol in _LEASED_PROTOCOLS and not route.slot[0].length)


class KernelState:
    def __init__(self) -> None:
        self._devices: dict[int, Device] = {}
        self._addresses: dict[int, dict[InterfaceAddress, DeviceAddress]] = {}
        self._static: dict[Slot, list[KernelRoute]] = {}
        self.links: dict[str, Link] = {}
        self.indexes: dict[str, int] = {}

    def is_connected(self, interface: str, address: Address) -> bool:
        """Whether the kernel has a route of its own to this address, over this interface."""
        found = self._addresses.get(self.indexes[interface], {})
        return address.is_link_local or any(
            each.has_route and own.prefix.covers(address) for own, each in found.items()
        )

    def static_prefixes(self, *, floating: bool) -> frozenset[Prefix]:
        """Of the routes that an administrator added, where they lead somewhere."""
        up = {self.indexes[name] for name, link in self.links.items() if link.up}
        return frozenset(
            prefix
            for (prefix, metric), routes in self._static.items()
            if (metric >= _FLOATING_METRIC) == floating
            for _, (_, hops, _) in routes
            if not hops or hops[0].ifindex in up or any(hop.ifindex in up for hop in hops)
        )

    def static_next_hops(self) -> dict[Prefix, tuple[NextHop, ...]]:
        """Of each prefix's static route of the lowest metric that leads somewhere."""
        up = {self.indexes[name]: name for name, link in self.links.items() if link.up}
        found = {}
        for (prefix, _), routes in sorted(self._static.items(), reverse=True):
            for _, (_, hops, _) in reversed(routes):
                usable = tuple(NextHop(up[hop.ifindex], hop.gateway) for hop in hops if hop.ifindex in up)
                if usable or not hops:
                    found[prefix] = usable
        return found

    def take_event(self, message: Message) -> KernelChanges:
        changes, header = KernelChanges(), message["header"]
        match header["type"]:
            case rtnl.RTM_NEWLINK | rtnl.RTM_DELLINK if device := device_of(message):
                self._link_event(device, header["type"] == rtnl.RTM_NEWLINK, changes)
            case rtnl.RTM_NEWADDR | rtnl.RTM_DELADDR if address := address_of(message):
                self._address_event(address, header["type"] == rtnl.RTM_NEWADDR, changes)
            case rtnl.RTM_NEWROUTE | rtnl.RTM_DELROUTE if route := route_of(message):
                replaces = bool(header["flags"] & NLM_F_REPLACE)
                self._route_event(route, header["type"] == rtnl.RTM_NEWROUTE, replaces, changes)
        return changes

    def take_links(self, devices: Dump[Device], addresses: Dump[DeviceAddress]) -> KernelChanges:
        """What an interrupted dump lacks may still be there, so only a whole one makes us forget anything."""
        changes = KernelChanges(read_again=not (devices.is_whole and addresses.is_whole))
        if devices.is_whole:
            self._devices = {}
        self._devices.update((device.ifindex, device) for device in devices.items)
        if addresses.is_whole:
            self._addresses = {}
        for found in addresses.items:
            self._addresses.setdefault(found.ifindex, {})[found.address] = found
        self._publish([*self.indexes.values(), *self._devices], changes)
        return changes

    def take_routes(self, routes: list[KernelRoute]) -> KernelChanges:
        self._static = {}
        for route in routes:
            if _is_static(route):
                self._static.setdefault(route.slot, []).append(route)
        return KernelChanges(all_routes=routes)

    def _link_event(self, device: Device, exists: bool, changes: KernelChanges) -> None:
        old = self._devices.pop(device.ifindex, None)
        if exists:
            self._devices[device.ifindex] = device
        else:
            self._addresses.pop(device.ifindex, None)
        # Shutting an interface deletes its routes with no route event.
        changes.read_again = bool(old and old.enabled and not device.enabled)
        self._publish([device.ifindex], changes)

    def _address_event(self, found: DeviceAddress, exists: bool, changes: KernelChanges) -> None:
        if exists:
            self._addresses.setdefault(found.ifindex, {})[found.address] = found
        else:
            self._addresses.get(found.ifindex, {}).pop(found.address, None)
            changes.read_again = True  # so does taking its last address
        self._publish([found.ifindex], changes)

    def _route_event(self, route: KernelRoute, exists: bool, replaces: bool, changes: KernelChanges) -> None:
        changes.routes.append(route)
        if route.slot in self._static and route.slot[0].family is Family.IPV6:
            changes.read_again = True  # its next hops come and go one by one, each in an event of its own
            return
        static = [other for other in self._static.pop(route.slot, ()) if other != route]
        if exists and replaces and static:
            changes.read_again = len(static) > 1  # the event does not say which of them went
            del static[0]
        if exists and _is_static(route):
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
            link = Link(
                device.name,
                up=device.enabled and device.carrier,
                addresses=self._usable_addresses(device),
                mtu=device.mtu,
                loopback=device.loopback,
            )
            self.indexes[link.name] = device.ifindex
            if link != self.links.get(link.name):
                self.links[link.name] = link
                changes.links.append(link)

    def _usable_addresses(self, device: Device) -> tuple[InterfaceAddress, ...]:
        """IPv6 has no primary address, and lists the newest first. So one that we know keeps its place."""
        found = self._addresses.get(device.ifindex, {})
        known = self.links[device.name].addresses if device.name in self.links else ()
        oldest_first = [*(own for own in known if own.address.is_link_local and own in found), *found]
        usable = (own for own in dict.fromkeys(oldest_first) if found[own].is_usable)
        return tuple(sorted(usable, key=lambda own: (own.address.family, found[own].rank)))

    def _forget(self, name: str, changes: KernelChanges) -> None:
        del self.links[name], self.indexes[name]
        changes.links.append(absent(name))
