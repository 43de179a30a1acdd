"""Reads a netlab topology (https://netlab.tools/topology-reference/)."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

from router_agent.core.settings import NetworkType
from router_lab.files.yaml_file import YamlFile
from router_lab.importers.draft import BACKBONE, Draft, End, Link, Node, area_of
from router_lab.importers.netlab_groups import nested, node_settings
from router_lab.importers.netlab_pools import Pools
from router_lab.importers.settings import Place, Settings, section, truth

_PROTOCOLS = {"ospf": "ospf", "ripv2": "rip"}
_HOST_DEVICES = ("linux", "dnsmasq")
_AREA = "an area, such as 1 or 0.0.0.1"
_NETWORKS = {kind.value: kind for kind in NetworkType}


class NetlabReader:
    def __init__(self, file: YamlFile) -> None:
        draft = Draft(file.path.absolute().parent.name if file.path.stem == "topology" else file.path.stem)
        self._top, self._draft, self._notes = Place(file), draft, draft.notes
        self._data = nested(self._top, file.data)
        addressing, prefixes = section(self._data, "addressing"), section(self._data, "prefix")
        self._pools = Pools(self._top, addressing, prefixes, draft.notes)
        self._nodes: dict[str, Node] = {}
        self._ids: dict[Node, int] = {}
        self._of_interfaces: dict[Node, Settings] = {}  # what a node's interfaces inherit

    def read(self) -> Draft:
        nodes = node_settings(self._top, section(self._data, "nodes"), section(self._data, "groups"))
        links = section(self._data, "links")
        top = Settings(self._top, self._data)
        self._draft.name = top.text("name") or self._draft.name
        self._draft.reference_mbps = top.number("ospf.reference_bandwidth")
        device = top.text("defaults.device")
        inherited = top.split("module", "ospf")
        self._read_nodes({name: own.over(inherited) for name, own in nodes.items()}, device)
        for place, value, shared in self._listed_links(self._top / "links", links, Settings(self._top)):
            self._read_link(place, value, shared)
        top.split("defaults").leave_out(self._notes)
        top.leave_out(self._notes, depth=1)
        self._top.file.raise_problems()
        return self._draft

    def _read_nodes(self, nodes: dict[str, Settings], default_device: str | None) -> None:
        modules = {name: [m.lower() for m in own.words("module") or ()] for name, own in nodes.items()}
        used = {module for listed in modules.values() for module in listed}
        chosen = next((module for module in _PROTOCOLS if module in used), None)
        self._draft.protocol = _PROTOCOLS.get(chosen or "")
        if chosen is None:
            self._notes.changed("the source runs neither OSPF nor RIP; the routers run OSPF")
        stated_ids = {name: own.whole("id") for name, own in nodes.items()}
        taken = set(stated_ids.values())
        free_ids = (number for number in itertools.count(1) if number not in taken)
        for name, own in nodes.items():
            node = self._nodes[name] = Node(name)
            self._draft.nodes.append(node)
            self._ids[node] = stated_ids[name] or next(free_ids)
            device = own.text("device") or default_device or ""
            role = (own.text("role") or ("host" if device.lower() in _HOST_DEVICES else "router")).lower()
            node.is_client, node.is_switch = role == "host", role == "bridge"
            self._of_interfaces[node] = own.split("ospf.area", "ospf.passive")
            if node.is_client or node.is_switch:
                own.split("ospf")  # netlab gives them no modules of the topology's
            else:
                node.runs_daemon = chosen is None or chosen in modules[name]
                self._read_router(node, own)
            for module in modules[name]:
                if module != chosen:
                    self._notes.left_out(f"module {module}", name)
            if device:
                self._notes.left_out(f"device {device}", name)
            own.leave_out(self._notes, name)

    def _read_router(self, node: Node, own: Settings) -> None:
        node.loopback = self._pools.loopback(own, self._ids[node])
        node.loopback_area = own.over(self._of_interfaces[node]).take("ospf.area", area_of, _AREA) or BACKBONE
        node.reference_mbps = own.number("ospf.reference_bandwidth")
        node.default_originate = own.flag("ospf.default") or bool(own.over().split("ospf.default"))
        own.flag("ospf.default.always")

    def _listed_links(
        self, place: Place, links: Any, shared: Settings
    ) -> Iterator[tuple[Place, Any, Settings]]:
        """Every link, with the settings of the groups that it is in."""
        if isinstance(links, dict):  # lists of links under headings
            for heading, inner in links.items():
                yield from self._listed_links(place / heading, inner, shared)
            return
        for index, link in enumerate(place.sequence(links)):
            if isinstance(link, dict) and {"group", "members"} <= {key.lower() for key in link}:
                section(link, "group")
                members = section(link, "members")
                of_group = Settings(place / index, link).over(shared)
                yield from self._listed_links(place / index / "members", members, of_group)
            else:
                yield place / index, link, shared

    def _members(self, place: Place, link: Any) -> tuple[list[Settings], dict[str, Any]]:
        """The ends of a link in any of its forms, each with its "node", and the link's own keys."""
        if isinstance(link, str):
            link = [name.strip() for name in link.split("-")]
        rest = dict(place.mapping({"interfaces": link} if isinstance(link, list) else link))
        listed = (place / "interfaces").sequence(section(rest, "interfaces"))
        ends = [
            Settings(place / "interfaces" / index, {"node": end} if isinstance(end, str) else end)
            for index, end in enumerate(listed)
        ]
        for name in [name for name, value in rest.items() if name in self._nodes or value is None]:
            ends.append(Settings(place / name, {"node": name}).over(Settings(place / name, rest.pop(name))))
        return ends, rest

    def _read_link(self, place: Place, value: Any, shared: Settings) -> None:
        listed, rest = self._members(place, value)
        settings = Settings(place, rest).over(shared)
        link, ends = Link([], settings.text("name")), []
        for own in listed:
            if (name := own.text("node") or "") in self._nodes:
                link.ends.append(End(self._nodes[name], own.text("ifname") or ""))
                ends.append(own)
            else:
                own.place.unknown_node(name, self._nodes)
        if settings.flag("disable") or not ends:
            self._notes.left_out("a link that is disabled or has no nodes", str(link))
            return
        role = settings.text("role") or ("stub" if len(link.router_ends) <= 1 else "")
        self._pools.address(link, settings, ends, self._ids, role)
        rates = [rate / 1000 for rate in (settings.number("bandwidth"), settings.number("tc.rate")) if rate]
        link.capacity_mbps = min(rates, default=None)
        routing = settings.split("ospf", "ripv2")
        for end, own in zip(link.ends, ends, strict=True):
            self._read_end(end, own.over(routing, self._of_interfaces[end.node]), role, str(link))
        settings.leave_out(self._notes, f"link {link}")
        self._draft.links.append(link)

    def _read_end(self, end: End, own: Settings, role: str, link: str) -> None:
        module = "ripv2" if self._draft.protocol == "rip" else "ospf"
        end.routed = role != "external" and truth(own.text(module)) is not False
        passive = own.flag(f"{module}.passive")
        end.passive = role == "passive" if passive is None else passive
        end.area = own.take("ospf.area", area_of, _AREA) or BACKBONE
        end.cost, end.priority = own.whole("ospf.cost"), own.whole("ospf.priority")
        if network := own.text("ospf.network_type"):
            end.network = _NETWORKS.get(network.lower())
            if end.network is None:
                self._notes.left_out(f"network type {network}", f"link {link}")
        own.leave_out(self._notes, f"link {link}")
