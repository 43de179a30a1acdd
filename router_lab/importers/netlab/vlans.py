"""netlab's VLANs. Each is a link: of the nodes on its access ports, and of the switches that route in it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from router_lab.importers.draft import Draft, Node
from router_lab.importers.netlab.pools import Pools, Subnet
from router_lab.importers.settings import Place, Settings, section

Members = list[tuple[Node, Settings]]


class Segment(NamedTuple):
    members: Members
    settings: Settings
    subnet: Subnet | None  # None: from the pool of an ordinary link


class _Vlan(NamedTuple):
    settings: Settings
    mode: str | None
    subnet: Subnet | None


class _Switch(NamedTuple):
    mode: str | None
    vlans: Settings  # its own settings for each, under the VLAN's name


class Vlans:
    def __init__(self, place: Place, stated: Any, mode: str | None, pools: Pools, draft: Draft) -> None:
        self._mode, self._pools, self._draft = mode or "irb", pools, draft
        self._vlans: dict[str, _Vlan] = {}
        self.access_links: list[tuple[Place, Any, Settings]] = []
        self._switches: dict[Node, _Switch] = {}
        self._bridges: dict[tuple[Node, str], Node] = {}  # of each switch, for each VLAN
        for name, value in place.mapping(stated).items():
            data = dict((place / name).mapping(value))
            links, access = place / name / "links", Settings(place / name, {"vlan": {"access": name}})
            self.access_links += [
                (links / n, link, access) for n, link in enumerate(links.sequence(section(data, "links")))
            ]
            self._vlans[name.lower()] = self._defined(Settings(place / name, data), self._mode)

    def _defined(self, settings: Settings, default_mode: str) -> _Vlan:
        settings.split("id")
        mode = settings.text("mode")
        subnet = None if (mode or default_mode) == "route" else self._pools.of_vlan(settings)
        return _Vlan(settings, mode, subnet)

    def read_node(self, node: Node, own: Settings, has_module: bool) -> None:
        switch = _Switch(own.text("vlan.mode"), own.under("vlans"))
        if has_module and not node.is_switch:
            self._switches[node] = switch

    def segments(self, members: Members, settings: Settings) -> Iterator[Segment]:
        """The link itself if it has no VLAN. Otherwise its part of each VLAN, and new VLAN interfaces."""
        of_link = settings.under("vlan")
        ports = {node: own.under("vlan").over(of_link) for node, own in members if node in self._switches}
        untagged = {node: port.text("access") or port.text("native") for node, port in ports.items()}
        tagged = {node: _trunk(port) for node, port in ports.items()}
        if any(tagged.values()):
            self._draft.notes.changed(
                "VLAN trunks: each VLAN is a link of its own", "-".join(n.name for n in ports)
            )
        names = {node: [*filter(None, [untagged[node]]), *tagged[node]] for node in ports}
        if not any(names.values()):
            yield Segment(members, settings, None)
        for name in dict.fromkeys(name for listed in names.values() for name in listed):
            inside = [node for node in ports if name in names[node]]
            is_untagged = name in untagged.values()
            ends = [(node, own.over()) for node, own in members if node in inside or is_untagged]
            modes = {node: ports[node].peek("mode") for node in inside}
            yield from self._segments_of(name, ends, modes, settings)

    def _segments_of(
        self, name: str, members: Members, modes: dict[Node, Any], settings: Settings
    ) -> Iterator[Segment]:
        ends, interfaces, vlan = [], [], self._vlan(name, next(iter(modes)), settings.place)
        for node, own in members:
            if node not in modes:
                ends.append((node, own))
                continue
            switch = self._switches[node]
            local = switch.vlans.over().under(name.lower())
            mode = modes[node] or local.text("mode") or vlan.mode or switch.mode or self._mode
            local.split("id", "mode", "prefix", "pool")
            if mode == "route":
                ends.append((node, own.over(local)))
                continue
            is_new = (node, name) not in self._bridges
            bridge = self._bridges.setdefault((node, name), Node(name, is_switch=True, protocol=None))
            ends.append((bridge, Settings(own.place)))
            self._draft.nodes += [bridge] if is_new else []
            if is_new and mode == "irb":
                interfaces.append([(node, local), (bridge, Settings(own.place))])
        is_bridged = any(node.is_switch for node, _ in ends)
        subnet = vlan.subnet if is_bridged else None
        yield from (Segment(each, vlan.settings.over(), subnet) for each in interfaces)
        yield Segment(ends, settings.over(vlan.settings), subnet)

    def _vlan(self, name: str, switch: Node, place: Place) -> _Vlan:
        """A VLAN that is not global is its switch's own."""
        if (key := name.lower()) in self._vlans:
            return self._vlans[key]
        own = self._switches[switch]
        if (local := f"{switch.name} {key}") not in self._vlans:
            settings = own.vlans.over().under(key)
            if not (settings or own.vlans.peek(key)):
                place.complain(f'this link names VLAN "{name}", which is not under vlans.')
            settings.split("ipv4", "ipv6")
            self._vlans[local] = self._defined(settings, own.mode or self._mode)
        return self._vlans[local]


def _trunk(port: Settings) -> list[str]:
    return port.words("trunk") or list(
        dict.fromkeys(key.partition(".")[0] for key in port.under("trunk").names())
    )
