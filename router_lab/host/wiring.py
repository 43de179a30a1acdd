"""Cables and switches. A cable is one veth pair; a switch is a bridge in the lab's own namespace.

Each device's alias says what it was made for, so the kernel itself is the record of what exists.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from itertools import count

from router_lab.host.namespaces import Device, Namespace
from router_lab.host.spec import LabSpec, LinkSpec, Port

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


class Wiring:
    def __init__(self, lab: LabSpec) -> None:
        self._lab = lab
        self._fabric = Namespace(lab.layout.fabric)

    def apply(self, dry_run: bool) -> list[str]:
        """Make the links as specified, touch none that is right, and say what was changed."""
        if not dry_run and not self._fabric.exists():
            self._fabric.create()
        spaces = [self._fabric, *(self._space(node.name) for node in self._lab.nodes)]
        found = {(space, device.name): device for space in spaces for device in plugs(space)}
        wanted = {place: alias for link in self._lab.links for place, alias in self._devices(link)}
        sound = {place: device for place, device in found.items() if wanted.get(place) == device.alias}
        faulty = [link for link in self._lab.links if not self._is_whole(link, sound)]
        changes = [f"removed {name} from {space.name}" for space, name in found.keys() - wanted.keys()]
        changes += [f"connected {link.name}" for link in faulty]
        if not dry_run:
            for space, name in found.keys() - sound.keys():
                self._delete(space, name)
            for link in faulty:
                self._connect(link)
        return changes

    def set_carrier(self, link: LinkSpec, ports: tuple[Port, ...], up: bool) -> None:
        """Pull or replace the plugs of `ports`. A cable has nothing between its ends, so both go down."""
        state = "up" if up else "down"
        if _is_cable(link):
            for port in link.ports:
                self._space(port.node).ip([f"link set dev {port.interface} {state}"])
        else:
            self._fabric.ip(f"link set dev {_switch_port(port)} {state}" for port in ports)

    def _space(self, node: str) -> Namespace:
        return Namespace(self._lab.layout.unit(node))

    def _devices(self, link: LinkSpec) -> Iterator[tuple[tuple[Namespace, str], str]]:
        """Where each device of a link is, and its alias."""
        if not _is_cable(link):
            yield (self._fabric, _bridge(link)), _MARK + "switch"
        for port in link.ports:
            yield (self._space(port.node), port.interface), _alias(link, port)
            if not _is_cable(link):
                yield (self._fabric, _switch_port(port)), _alias(link, port)

    def _is_whole(self, link: LinkSpec, sound: dict[tuple[Namespace, str], Device]) -> bool:
        if not all(place in sound and sound[place].is_up for place, _ in self._devices(link)):
            return False
        ports = () if _is_cable(link) else link.ports
        return all(sound[self._fabric, _switch_port(port)].master == _bridge(link) for port in ports)

    def _connect(self, link: LinkSpec) -> None:
        what = f'link "{link.name}" could not be made'
        if _is_cable(link):
            one, other = sorted(link.ports, key=lambda port: port.node)
            self._pair(link, one, self._space(other.node), other.interface, self._end(other, 1), what)
        else:
            bridge = _bridge(link)
            if bridge not in self._fabric.devices():
                # Snooping can swallow hellos.
                self._fabric.ip([f"link add name {bridge} type bridge mcast_snooping 0"], what)
            self._fabric.ip([f"link set dev {bridge} addrgenmode none"], what)
            for port in link.ports:
                used = {device.index for device in self._fabric.devices().values()}
                index = next(index for index in count(_FIRST_SWITCH_PORT_INDEX) if index not in used)
                name = _switch_port(port)
                self._pair(
                    link,
                    port,
                    self._fabric,
                    name,
                    f"name {name} index {index} netns {self._fabric.name}",
                    what,
                )
                self._fabric.ip([f"link set dev {name} addrgenmode none master {bridge}"], what)
        for (space, name), alias in self._devices(link):
            space.ip([f"link set dev {name} alias {alias} up"], what)

    def _pair(
        self, link: LinkSpec, port: Port, far_space: Namespace, far: str, far_end: str, what: str
    ) -> None:
        """Make the veth pair from `port` to `far`, unless both of its ends are there."""
        ends = ((self._space(port.node), port.interface), (far_space, far))
        devices = [space.devices().get(name) for space, name in ends]
        if all(device and device.alias == _alias(link, port) for device in devices):
            return
        for space, name in ends:
            self._delete(space, name)
        self._fabric.ip([f"link add {self._end(port, 0)} type veth peer {far_end}"], what)

    def _end(self, port: Port, side: int) -> str:
        digest = _digest(self._lab.name, port.node, port.interface)
        mac = ":".join(["02", *(digest[i : i + 2] for i in range(0, 10, 2))])  # kept, for the ARP caches
        index = _FIRST_NODE_INDEX + 2 * port.number + side
        return f"name {port.interface} address {mac} index {index} netns {self._space(port.node).name}"

    def _delete(self, space: Namespace, name: str) -> None:
        if name in space.devices():  # it may have gone with its other end
            space.ip([f"link delete dev {name}"])


def _is_cable(link: LinkSpec) -> bool:
    return len(link.ports) == 2


def _alias(link: LinkSpec, port: Port) -> str:
    ports = link.ports if _is_cable(link) else (port,)
    return _MARK + "+".join(sorted(f"{each.node}/{each.interface}" for each in ports))


def _digest(*words: str) -> str:
    return hashlib.sha256("/".join(words).encode()).hexdigest()[:12]


def _bridge(link: LinkSpec) -> str:
    return "sw" + _digest(link.name)


def _switch_port(port: Port) -> str:
    return "p" + _digest(port.node, port.interface)
