"""Cables and switches. A cable is one veth pair; a switch is a bridge in the lab's own namespace.

A link that joins hosts is a bridge on each, with a VXLAN device, its trunk, as one more port.
Each device's alias records what it belongs to, so the kernel itself is the record of what exists.
"""

from __future__ import annotations

import socket
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import count

from router_lab.host.namespaces import Device, Namespace
from router_lab.host.programs import HostError, run
from router_lab.host.spec import ETHERNET_MTU, HostSpec, LabSpec, Port, digest

VXLAN_PORT = 4789
_ALIAS_PREFIX = "routerlab:"
# A veth pair whose ends have the same index reports lost carrier up to a second late.
_FIRST_NODE_INDEX = 100
_FIRST_SWITCH_PORT_INDEX = 1_000_000


def lab_devices(netns: Namespace) -> list[Device]:
    return [device for device in netns.devices().values() if device.alias.startswith(_ALIAS_PREFIX)]


def drop_carrier(netns: Namespace) -> None:
    """Drop carrier on a dead node's links. Its pinned namespace would go on answering pings."""
    netns.ip(f"link set dev {device.name} down" for device in lab_devices(netns))


@dataclass(frozen=True, slots=True)
class Segment:
    """This host's part of a link."""

    name: str
    is_cable: bool
    ports: tuple[Port, ...]
    peers: tuple[HostSpec, ...]  # the hosts of the other parts
    vni: int
    mtu: int  # of the devices between the nodes. A node sets that of its own interface

    @property
    def is_direct(self) -> bool:
        """Whether the link is just one veth pair, with no bridge."""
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
    """This host's part of each link that has an end on one of `nodes`."""
    hosts = {node.name: node.host for node in lab.nodes}
    found = []
    for link in lab.links:
        if ports := tuple(port for port in link.ports if port.node in nodes):
            peers = sorted({hosts[port.node] for port in link.ports} - {lab.here})
            mtu = max(link.mtu or 0, ETHERNET_MTU)
            found.append(Segment(link.name, link.is_cable, ports, tuple(map(lab.host, peers)), link.vni, mtu))
    return found


def address_of(host: HostSpec) -> str:
    try:
        return socket.gethostbyname(host.address)
    except OSError:
        raise HostError(
            f'host "{host.name}" is "{host.address}", which this host cannot resolve. Give it an "address".'
        ) from None


@dataclass(frozen=True, slots=True)
class _End:
    """One end of a veth pair that is to be made."""

    netns: Namespace
    name: str
    first_index: int
    mac: str = ""

    def options(self, others: Iterable[Device]) -> str:
        """The index is odd if the first is. A named interface keeps its index when links are added."""
        used = {device.index for device in others if device.name != self.name}
        index = next(index for index in count(self.first_index, 2) if index not in used)
        address = f" address {self.mac}" if self.mac else ""
        return f"name {self.name}{address} index {index} netns {self.netns.name}"


class Wiring:
    def __init__(self, lab: LabSpec, nodes: Collection[str], vms: Collection[str] = ()) -> None:
        """Those of `nodes` that are `vms` have their interfaces behind the veths in their namespaces."""
        self._lab, self._nodes, self._vms = lab, nodes, vms
        self._layout = lab.layout
        self.fabric = Namespace(self._layout.fabric)
        self.segments = segments(lab, nodes)

    def apply(self, dry_run: bool) -> list[str]:
        """Make the links as specified, leave the correct ones alone, and return the changes."""
        if self.segments and not dry_run and not self.fabric.exists():
            self.fabric.create()
        all_netns = [self.fabric, *map(self._netns, self._nodes)]
        found = {(netns, device.name): device for netns in all_netns for device in lab_devices(netns)}
        wanted = {place: alias for link in self.segments for place, alias in self._devices(link)}
        correct = {place: device for place, device in found.items() if wanted.get(place) == device.alias}
        incomplete = [link for link in self.segments if not self._is_complete(link, correct)]
        changes = [f"removed {name} from {netns.name}" for netns, name in found.keys() - wanted.keys()]
        changes += [f"connected {link.name}" for link in incomplete]
        if not dry_run:
            for netns, name in found.keys() - correct.keys():
                self._delete(netns, name)
            for link in incomplete:
                self._connect(link)
        return changes

    def set_carrier(self, link: Segment, nodes: Collection[str], up: bool) -> None:
        """Take carrier from the ends of `nodes`, or give it back. On a cable, both ends are affected."""
        state = "up" if up else "down"
        for port in link.ports:
            if link.is_cable:
                self._netns(port.node).ip([f"link set dev {port.interface} {state}"])
            elif port.node in nodes:
                self.fabric.ip([f"link set dev {switch_port(port)} {state}"])

    def _netns(self, node: str) -> Namespace:
        return Namespace(self._layout.unit(node))

    def _devices(self, link: Segment) -> Iterator[tuple[tuple[Namespace, str], str]]:
        """Where each device of a link is, and its alias."""
        if not link.is_direct:
            yield (self.fabric, link.bridge), _ALIAS_PREFIX + "switch"
        if link.peers:
            yield (self.fabric, link.trunk), _trunk_alias(link)
        for port in link.ports:
            yield (self._netns(port.node), port.interface), _alias(link, port)
            if not link.is_direct:
                yield (self.fabric, switch_port(port)), _alias(link, port)

    def _between_nodes(self, link: Segment) -> Iterator[tuple[Namespace, str]]:
        """The devices of a link that no node can see. A bridge takes the least MTU of its ports."""
        yield from ((self.fabric, name) for name in link.members)
        yield from ((self._netns(port.node), port.interface) for port in link.ports if port.node in self._vms)

    def _is_complete(self, link: Segment, correct: dict[tuple[Namespace, str], Device]) -> bool:
        if not all(place in correct and correct[place].is_up for place, _ in self._devices(link)):
            return False
        if any(correct[place].mtu != link.mtu for place in self._between_nodes(link)):
            return False
        return all(correct[self.fabric, name].master == link.bridge for name in link.members)

    def _connect(self, link: Segment) -> None:
        what = f'link "{link.name}" could not be made'
        if link.is_direct:
            one, other = sorted(link.ports, key=lambda port: port.node)
            self._make_veth(link, one, self._node_end(other, 1), what)
        else:
            self._make_switch(link, what)
        batches = defaultdict(list)  # starting `ip` costs far more than a command does
        for netns, name in self._between_nodes(link):
            batches[netns].append(f"link set dev {name} mtu {link.mtu}")
        for (netns, name), alias in self._devices(link):
            batches[netns].append(f"link set dev {name} alias {alias} up")
        for netns, commands in batches.items():
            netns.ip(commands, what)

    def _make_switch(self, link: Segment, what: str) -> None:
        if link.bridge not in self.fabric.devices():
            # Multicast snooping can swallow hellos.
            self.fabric.ip([f"link add name {link.bridge} type bridge mcast_snooping 0"], what)
        for port in link.ports:
            self._make_veth(link, port, _End(self.fabric, switch_port(port), _FIRST_SWITCH_PORT_INDEX), what)
        if link.peers:
            self._make_trunk(link, what)
        self.fabric.ip([f"link set dev {link.bridge} addrgenmode none"], what)
        self.fabric.ip(
            (f"link set dev {name} addrgenmode none master {link.bridge}" for name in link.members), what
        )

    def _make_trunk(self, link: Segment, what: str) -> None:
        if (device := self.fabric.devices().get(link.trunk)) and device.alias == _trunk_alias(link):
            return
        self._delete(self.fabric, link.trunk)
        # A device made from the host's namespace keeps its UDP socket there, and uses the host's routes.
        run(
            *("ip", "link", "add", "name", link.trunk, "netns", self.fabric.name),
            *("type", "vxlan", "id", str(link.vni), "dstport", str(VXLAN_PORT)),
            what=what,
        )
        floods = (
            f"fdb append 00:00:00:00:00:00 dev {link.trunk} dst {address_of(peer)}\n" for peer in link.peers
        )
        run("bridge", "-n", self.fabric.name, "-batch", "-", stdin="".join(floods), what=what)

    def _make_veth(self, link: Segment, port: Port, far: _End, what: str) -> None:
        """Make the veth pair from `port` to `far`, unless both of its ends are there."""
        ends = {end: end.netns.devices() for end in (self._node_end(port, 0), far)}
        found = {end: devices[end.name] for end, devices in ends.items() if end.name in devices}
        if [device.alias for device in found.values()] == [_alias(link, port)] * 2:
            return
        for end in found:
            self._delete(end.netns, end.name)
        one, other = (end.options(devices.values()) for end, devices in ends.items())
        self.fabric.ip([f"link add {one} type veth peer {other}"], what)

    def _node_end(self, port: Port, side: int) -> _End:
        index, mac = _FIRST_NODE_INDEX + 2 * port.number + side, self._lab.mac(port.node, port.interface)
        return _End(self._netns(port.node), port.interface, index, mac)

    def _delete(self, netns: Namespace, name: str) -> None:
        if name in netns.devices():  # it may have gone with its other end
            netns.ip([f"link delete dev {name}"])


def switch_port(port: Port) -> str:
    return "p" + digest(port.node, port.interface)


def _alias(link: Segment, port: Port) -> str:
    ports = link.ports if link.is_direct else (port,)
    return _ALIAS_PREFIX + "+".join(sorted(f"{each.node}/{each.interface}" for each in ports))


def _trunk_alias(link: Segment) -> str:
    return f"{_ALIAS_PREFIX}trunk/{link.vni}/{digest(*map(address_of, link.peers))}"
