"""netlab's nodes and links."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from router_lab.files.yaml_file import YamlFile
from router_lab.importers.draft import Draft, End, Link, Node
from router_lab.importers.netlab.bgp import BgpModule, Port
from router_lab.importers.netlab.groups import nested, node_settings, role_of, with_names_as_keys
from router_lab.importers.netlab.pools import Pools, Subnet
from router_lab.importers.netlab.routing import Routing
from router_lab.importers.netlab.static import StaticRoutes
from router_lab.importers.netlab.vlans import Vlans
from router_lab.importers.settings import Place, Settings, finite, section
from router_lab.importers.switches import absorb_switches
from router_lab.topology.families import Family
from router_lab.topology.plan import Daemon
from router_lab.topology.schema import MAX_LINKS

_DAEMONS = {"frr": Daemon.FRR, "bird": Daemon.BIRD}
_OPEN_DEVICES = ("none", "linux", *_DAEMONS)
_KNOWN_PLUGINS = ("ospf.areas", "bgp.session", "bgp.policy", "multilab", "files", "check.config")
_TEST_CONSTANTS = ("wait_times", "warnings")  # the files of defaults that netlab's own tests name
_HARMLESS = re.compile(
    r"(defaults\.)?(message|validate|provider|tools|version|outputs|const|paths|netlab|graph|d2|_)"
    r"|defaults\.(devices\.\w+\.(clab|libvirt|group_vars|image)|.*warnings)"
    r"|(vars|box|image|memory|cpu|mgmt|libvirt|clab\.(type|image|license)|router_id|bridge|ifindex|bfd)\b"
    r"|(ospf|isis|ripv2)\.(router_id|process|instance|version|bfd|gr|timers|password|digest)\b"
    r"|gateway\.(vrrp|anycast)"
)


class NetlabReader:
    def __init__(self, file: YamlFile, as_is: bool, family: Family) -> None:
        name = file.path.absolute().parent.name if file.path.stem == "topology" else file.path.stem
        self._top, self._draft = Place(file), Draft(name, as_is=as_is, family=family)
        self._notes = self._draft.notes
        self._data = nested(self._top, file.data)
        addressing, prefixes = section(self._data, "addressing"), section(self._data, "prefix")
        self._pools = Pools(self._top, addressing, prefixes, self._draft)
        self._routing = Routing(self._pools, self._notes)
        self._bgp = BgpModule(self._pools, self._notes)
        self._nodes: dict[str, Node] = {}
        self._ids: dict[Node, int] = {}
        self._hosts: set[Node] = set()
        self._mtus: dict[Node, int | None] = {}

    def read(self) -> Draft:
        self._gateway_ids = set(_gateway_ids(self._data))
        vlans = section(self._data, "vlans")
        listed, groups, links = (
            with_names_as_keys(section(self._data, key)) for key in ("nodes", "groups", "links")
        )
        top = Settings(self._top, self._data)
        self._draft.name = top.text("name") or self._draft.name
        defaults = top.under("defaults")
        top = top.over(
            defaults.split("device", "module", "ospf", "isis", "ripv2", "gateway", "bgp", "vlan.mode")
        )
        static = StaticRoutes(top.under("routing.static"), self._pools, self._notes)
        self._vlans = Vlans(self._top / "vlans", vlans, top.text("vlan.mode"), self._pools, self._draft)
        inherited = top.split("device", "module", "ospf", "isis", "ripv2", "gateway", "bgp")
        nodes = node_settings(self._top, listed, groups, inherited, self._notes)
        self._read_nodes(nodes, static, defaults.whole("interfaces.mtu"))
        for place, value, shared in self._listed_links(self._top / "links", links, Settings(self._top)):
            self._read_link(place, value, shared)
        for place, value, shared in self._vlans.access_links:
            self._read_link(place, value, shared)
        self._note_what_is_not_read(top, defaults)
        self._top.file.raise_problems()
        absorb_switches(self._draft)  # a next hop may be beyond one
        static.resolve(self._draft)
        self._bgp.resolve(self._draft)
        self._routing.resolve(self._draft)
        self._top.file.raise_problems()
        return self._draft

    def _note_what_is_not_read(self, top: Settings, defaults: Settings) -> None:
        for plugin in top.words("plugin") or ():
            self._notes.left_out(f"plugin {plugin}", harmless=plugin in _KNOWN_PLUGINS)
        files = defaults.words("sources.extra") or []
        files += [path.name for path in self._top.file.path.absolute().parent.glob("topology-defaults.yml")]
        for file in files:
            harmless = PurePosixPath(file).stem in _TEST_CONSTANTS
            self._notes.left_out(f"the defaults in {file}", harmless=harmless)
        defaults.named("defaults").leave_out(self._notes, harmless=_HARMLESS)
        top.leave_out(self._notes, harmless=_HARMLESS, depth=1)

    def _read_nodes(self, nodes: dict[str, Settings], static: StaticRoutes, mtu: int | None) -> None:
        stated_ids = {name: own.whole("id") for name, own in nodes.items()}
        taken = {*stated_ids.values(), *self._gateway_ids}
        free_ids = (number for number in itertools.count(1) if number not in taken)
        for name, own in nodes.items():
            node = self._nodes[name] = Node(name)
            self._draft.nodes.append(node)
            self._ids[node] = stated_ids[name] or next(free_ids)
            self._mtus[node] = own.whole("mtu") or mtu
            device = (own.text("device") or "").lower()
            stated_role = own.text("role") or ""
            role = role_of(stated_role, device)
            node.is_client, node.is_switch = role == "host", role == "bridge"
            modules = [module.lower() for module in own.words("module") or ()]
            if node.is_client or (device == "bird" and stated_role != "router"):
                self._hosts.add(node)
                own.flag("loopback")
            elif node.is_switch:
                self._pools.add_bridge(node)
            else:
                node.loopback = self._pools.loopback(own, node, self._ids[node])
            if node in self._hosts and not node.is_client:
                self._notes.changed("a host that runs BIRD is a router, with no static routes", name)
            self._bgp.read_node(node, own, "bgp" in modules, device, self._ids[node])
            self._routing.read_node(node, own, modules, device)
            self._vlans.read_node(node, own, "vlan" in modules)
            static.read_node(node, own)
            if self._draft.as_is and node.has_lab_settings and "isis" not in node.protocols:
                node.daemon = _DAEMONS.get(device)
            if device in _OPEN_DEVICES:
                self._notes.left_out(f"device {device}", name, harmless=True)
            elif device:
                self._notes.left_out(f"the vendor image of device {device}", name)
            own.leave_out(self._notes, name, _HARMLESS)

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

    def _members(self, place: Place, link: Any) -> tuple[list[tuple[Node, Settings]], dict[str, Any]]:
        """The ends of a link in any of its forms, and the link's own keys."""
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
        members = []
        for own in ends:
            if (name := own.text("node") or "") in self._nodes:
                members.append((self._nodes[name], own))
            else:
                own.place.unknown_node(name, self._nodes)
        return members, rest

    def _read_link(self, place: Place, value: Any, shared: Settings) -> None:
        members, rest = self._members(place, value)
        settings = Settings(place, rest).over(shared)
        if settings.flag("disable") or not members:
            names = "-".join(node.name for node, _ in members)
            self._notes.left_out("a link that is disabled or has no nodes", names, harmless=True)
            return
        for segment in self._vlans.segments(members, settings):
            self._add_link(*segment)
            if len(self._draft.links) > MAX_LINKS:
                place.complain(f"with this, there are over {MAX_LINKS:,} links.")
                place.file.raise_problems()

    def _add_link(
        self, members: list[tuple[Node, Settings]], settings: Settings, given: Subnet | None
    ) -> None:
        link = Link([End(node, own.text("ifname") or "") for node, own in members], settings.text("name"))
        ends = [own for _, own in members]
        link.name = settings.text("linkid") or link.name
        stated_role, kind = settings.text("role") or "", settings.peek("type")
        role = stated_role or self._bgp.role_of(link)
        gateway_id = self._routing.read_gateway(link, settings, ends)
        is_a_lan = len(members) > 2 or any(node in self._hosts or node.is_switch for node, _ in members)
        usual = "lan" if is_a_lan else "p2p" if len(members) == 2 else "stub"
        subnet = self._pools.subnet_of(link, settings, role, usual, given)
        if link.subnet and gateway_id and abs(gateway_id) < link.subnet.num_addresses:
            link.virtual_address = link.subnet[gateway_id]
        addressed = self._pools.address(link, subnet, ends, self._ids)
        bandwidth, rate = settings.number("bandwidth"), settings.number("tc.rate")
        link.capacity_mbps = min((kbps / 1000 for kbps in (bandwidth, rate) if kbps), default=None)
        link.delay_ms = settings.take("tc.delay", _milliseconds, "a time such as 20ms") or None
        mtu, routing = settings.whole("mtu"), settings.split("ospf", "isis", "ripv2")
        of_bgp = settings.split("bgp")
        for end, own, has_ip in zip(link.ends, ends, addressed, strict=True):
            port = Port(str(own.peek("role") or stated_role), str(kind or usual), has_ip)
            self._bgp.read_end(end, own.split("bgp"), of_bgp, port)
            end.mtu = own.whole("mtu") or mtu or self._mtus.get(end.node)
            kbps = own.number("bandwidth") or bandwidth
            rest = self._routing.read_end(end, own.over(routing), own.text("role") or role, kbps)
            end.routed &= has_ip
            rest.split("role", "linkid")
            rest.leave_out(self._notes, f"link {link}", _HARMLESS)
        settings.leave_out(self._notes, f"link {link}", _HARMLESS)
        self._draft.links.append(link)


def _gateway_ids(value: Any) -> Iterator[int]:
    """Wherever the file states a gateway's id, no node gets that id."""
    if isinstance(value, dict) and isinstance(gateway := value.get("gateway"), dict):
        yield from map(int, re.findall("^[0-9]{1,9}$", str(gateway.get("id"))))
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _gateway_ids(inner)


def _milliseconds(text: str) -> float:
    return finite(text.removesuffix("ms")) if not re.search(r"[\d.]s$", text) else finite(text[:-1]) * 1000
