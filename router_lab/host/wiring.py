"""Cables and switches. A cable is one veth pair; a switch is a bridge in the lab's own namespace.

A link that joins hosts is a bridge on each, with a VXLAN device, its trunk, as one more port.
Each device's alias says what it was made for, so the kernel itself is the record of what exists.
"""

from __future__ import annotations

import socket
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import count

from router_lab.host.namespaces import Device, Namespace
from router_lab.host.programs import HostError, run
from router_lab.host.spec import ETHERNET_MTU, HostSpec, LabSpec, Port, digest

VXLAN_PORT = 4789
_MARK = "routerlab:"
# A veth pair whose ends have the same index reports lost carrier up to a second late.
_FIRST_NODE_INDEX = 100
_FIRST_SWITCH_PORT_INDEX = 1_000_000


def plugs(namespace: Namespace) -> list[Device]:
    """The lab's devices in a namespace."""
    return [device for device in namespace.devices().values() if device.alias.startswith(_MARK)]


def unplug(namespace: Namespace) -> None:
    """Drop carrier on a dead node's links. Its pinned namespace would go on answering pings."""
    namespace.ip(f"link set dev {device.name} down" for device in plugs(namespace))


@dataclass(frozen=True, slots=True)
class Segment:
    """This host's part of a link."""

    name: str
    is_cable: bool
    ports: tuple[Port, ...]
    peers: tuple[HostSpec, ...]  # the hosts of the other parts
    vni: int

    @property
    def is_direct(self) -> bool:
        """Whether it is a veth pair and no more."""
        return self.is_cable and not self.peers

    @property
    def bridge(self) -> str:
        return "sw" + digest(self.name)

    @property
    def trunk(self) -> str:
        return "vx" + digest(self.name)

    @property
    def members(self) -> list[str]:
        """The ports of its bridge."""
        return [] if self.is_direct else [*map(switch_port, self.ports), *([self.trunk] * bool(self.peers))]


def segments(lab: LabSpec, nodes: Collection[str]) -> list[Segment]:
    """The parts of links that `nodes`, which are on this host, are on."""
    hosts = {node.name: node.host for node in lab.nodes}
    found = []
    for link in lab.links:
        if ports := tuple(port for port in link.ports if port.node in nodes):
            peers = sorted({hosts[port.node] for port in link.ports} - {lab.here})
            found.append(Segment(link.name, link.is_cable, ports, tuple(map(lab.host, peers)), link.vni))
    return found


def address_of(host: HostSpec) -> str:
    try:
        return socket.gethostbyname(host.address)
    except OSError:
        raise HostError(
            f'host "{host.name}" is "{host.address}", which this host cannot resolve. Give it an "address".'
        ) from None


class Wiring:
    def __init__(self, lab: LabSpec, nodes: Collection[str]) -> None:
        self._lab, self._nodes = lab, nodes
        self.fabric = Namespace(lab.layout.fabric)
        self.segments = segments(lab, nodes)

    def apply(self, dry_run: bool) -> list[str]:
        """Make the links as specified, touch none that is right, and say what was changed."""
        if self.segments and not dry_run and not self.fabric.exists():
            self.fabric.create()
        spaces = [self.fabric, *map(self._space, self._nodes)]
        found = {(space, device.name): device for space in spaces for device in plugs(space)}
        wanted = {place: alias for link in self.segments for place, alias in self._devices(link)}
        sound = {place: device for place, device in found.items() if wanted.get(place) == device.alias}
        faulty = [link for link in self.segments if not self._is_whole(link, sound)]
        changes = [f"removed {name} from {space.name}" for space, name in found.keys() - wanted.keys()]
        changes += [f"connected {link.name}" for link in faulty]
        if not dry_run:
            for space, name in found.keys() - sound.keys():
                self._delete(space, name)
            for link in faulty:
                self._connect(link)
        return changes

    def set_carrier(self, link: Segment, nodes: Collection[str], up: bool) -> None:
        """Pull or replace the plugs of `nodes`. A cable has nothing between its ends, so all go down."""
        state = "up" if up else "down"
        for port in link.ports:
            if link.is_cable:
                self._space(port.node).ip([f"link set dev {port.interface} {state}"])
            elif port.node in nodes:
                self.fabric.ip([f"link set dev {switch_port(port)} {state}"])

    def _space(self, node: str) -> Namespace:
        return Namespace(self._lab.layout.unit(node))

    def _devices(self, link: Segment) -> Iterator[tuple[tuple[Namespace, str], str]]:
        """Where each device of a link is, and its alias."""
        if not link.is_direct:
            yield (self.fabric, link.bridge), _MARK + "switch"
        if link.peers:
            yield (self.fabric, link.trunk), _trunk_alias(link)
        for port in link.ports:
            yield (self._space(port.node), port.interface), _alias(link, port)
            if not link.is_direct:
                yield (self.fabric, switch_port(port)), _alias(link, port)

    def _is_whole(self, link: Segment, sound: dict[tuple[Namespace, str], Device]) -> bool:
        if not all(place in sound and sound[place].is_up for place, _ in self._devices(link)):
            return False
        return all(sound[self.fabric, name].master == link.bridge for name in link.members)

    def _connect(self, link: Segment) -> None:
        what = f'link "{link.name}" could not be made'
        if link.is_direct:
            one, other = sorted(link.ports, key=lambda port: port.node)
            self._pair(link, one, self._space(other.node), other.interface, self._end(other, 1), what)
        else:
            self._switch(link, what)
        for (space, name), alias in self._devices(link):
            space.ip([f"link set dev {name} alias {alias} up"], what)

    def _switch(self, link: Segment, what: str) -> None:
        if link.bridge not in self.fabric.devices():
            # Snooping can swallow hellos.
            self.fabric.ip([f"link add name {link.bridge} type bridge mcast_snooping 0"], what)
        for port in link.ports:
            used = {device.index for device in self.fabric.devices().values()}
            index = next(index for index in count(_FIRST_SWITCH_PORT_INDEX) if index not in used)
            name = switch_port(port)
            self._pair(
                link, port, self.fabric, name, f"name {name} index {index} netns {self.fabric.name}", what
            )
        if link.peers:
            self._trunk(link, what)
        self.fabric.ip([f"link set dev {link.bridge} addrgenmode none"], what)
        self.fabric.ip(
            (f"link set dev {name} addrgenmode none master {link.bridge}" for name in link.members), what
        )

    def _trunk(self, link: Segment, what: str) -> None:
        if (device := self.fabric.devices().get(link.trunk)) and device.alias == _trunk_alias(link):
            return
        self._delete(self.fabric, link.trunk)
        # Asked for from the host's namespace, it keeps its UDP socket there, and uses the host's routes.
        run(
            *("ip", "link", "add", "name", link.trunk, "netns", self.fabric.name, "mtu", str(ETHERNET_MTU)),
            *("type", "vxlan", "id", str(link.vni), "dstport", str(VXLAN_PORT)),
            what=what,
        )
        floods = (
            f"fdb append 00:00:00:00:00:00 dev {link.trunk} dst {address_of(peer)}\n" for peer in link.peers
        )
        run("bridge", "-n", self.fabric.name, "-batch", "-", stdin="".join(floods), what=what)

    def _pair(
        self, link: Segment, port: Port, far_space: Namespace, far: str, far_end: str, what: str
    ) -> None:
        """Make the veth pair from `port` to `far`, unless both of its ends are there."""
        ends = ((self._space(port.node), port.interface), (far_space, far))
        devices = [space.devices().get(name) for space, name in ends]
        if all(device and device.alias == _alias(link, port) for device in devices):
            return
        for space, name in ends:
            self._delete(space, name)
        self.fabric.ip([f"link add {self._end(port, 0)} type veth peer {far_end}"], what)

    def _end(self, port: Port, side: int) -> str:
        mac = self._lab.mac(port.node, port.interface)
        index = _FIRST_NODE_INDEX + 2 * port.number + side
        return f"name {port.interface} address {mac} index {index} netns {self._space(port.node).name}"

    def _delete(self, space: Namespace, name: str) -> None:
        if name in space.devices():  # it may have gone with its other end
            space.ip([f"link delete dev {name}"])


def switch_port(port: Port) -> str:
    return "p" + digest(port.node, port.interface)


def _alias(link: Segment, port: Port) -> str:
    ports = link.ports if link.is_direct else (port,)
    return _MARK + "+".join(sorted(f"{each.node}/{each.interface}" for each in ports))


def _trunk_alias(link: Segment) -> str:
    return f"{_MARK}trunk/{link.vni}/{digest(*map(address_of, link.peers))}"
