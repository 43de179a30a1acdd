"""Reads a containerlab topology (https://containerlab.dev/manual/topo-def-file/)."""

from __future__ import annotations

import re
from typing import Any

from router_lab.files.yaml_file import YamlFile
from router_lab.importers.addresses import in_family, interface_of
from router_lab.importers.draft import Draft, End, Link, Node
from router_lab.importers.linux import Files, Machine, read_node
from router_lab.importers.settings import Place, Settings, section
from router_lab.topology.families import Family, InterfaceAddress

_SWITCH_KINDS = ("bridge", "ovs-bridge")
_OUTSIDE = ("host", "mgmt-net", "macvlan")  # the endpoints that are no node
_LEAVES_THE_LAB = dict.fromkeys(("veth", "veth-stitch", "dummy"), False) | dict.fromkeys(
    (*_OUTSIDE, "vxlan", "vxlan-stitch"), True
)
_ADDRESS = {
    Family.IPV4: "an IPv4 address such as 10.1.0.1/24",
    Family.IPV6: "an IPv6 address such as 2001:db8::1/64",
}
_HARMLESS = re.compile(
    "mgmt|prefix|settings|vars|labels|mac$|image|type|license|ports|env|user|dns|position|aliases|certificate"
    "|cpu|memory|shm-size|runtime|privileged|cap-add|devices|startup-delay|restart-policy|auto-remove"
    "|healthcheck|wait-for|enforce-startup-config"
)


class ContainerlabReader:
    def __init__(self, file: YamlFile, as_is: bool, family: Family) -> None:
        self._file, self._draft = file, Draft(file.path.name.partition(".")[0], as_is=as_is, family=family)
        self._notes = self._draft.notes
        self._nodes: dict[str, Node] = {}

    def read(self) -> Draft:
        data, place = dict(self._file.data), Place(self._file) / "topology"
        topology = dict(place.mapping(section(data, "topology")))
        top = Settings(Place(self._file), data)
        self._draft.name = top.text("name") or self._draft.name
        settings = self._node_settings(place, topology)
        self._nodes = {name: Node(name) for name in settings}
        self._draft.nodes = list(self._nodes.values())
        for index, link in enumerate((place / "links").sequence(section(topology, "links"))):
            self._read_link(place / "links" / index, link)
        for node, ends in self._draft.ends_by_node().items():
            self._read_node(node, settings[node.name], [end for _, end in ends])
        top.over(Settings(place, topology)).leave_out(self._notes, harmless=_HARMLESS, depth=1)
        self._file.raise_problems()
        return self._draft

    def _node_settings(self, place: Place, topology: dict[str, Any]) -> dict[str, Settings]:
        """A node's own settings, over its group's, its kind's and the defaults. Their lists add up."""
        kinds, groups, nodes = (
            {name: Settings(place / key / name, value) for name, value in listed.items()}
            for key in ("kinds", "groups", "nodes")
            for listed in [(place / key).mapping(section(topology, key))]
        )
        defaults, nothing = Settings(place / "defaults", section(topology, "defaults")), Settings(place)
        merged = {}
        for name, own in nodes.items():
            group = groups.get(own.over(defaults).text("group") or "", nothing)
            kind = kinds.get(own.over(group, defaults).text("kind") or "", nothing)
            layers = (defaults, kind, group, own)
            lists = {
                key: [word for layer in layers for word in layer.over().words(key) or ()] or None
                for key in ("exec", "binds")
            }
            merged[name] = Settings(own.place, lists).over(*reversed(layers))
            merged[name].split("group")
        return merged

    def _read_link(self, place: Place, value: Any) -> None:
        data = dict(place.mapping(value))
        single = section(data, "endpoint")
        listed = [single] if single else (place / "endpoints").sequence(section(data, "endpoints"))
        settings = Settings(place, data)
        addresses = {family: settings.words(family) or [] for family in Family}
        types = f"one of {', '.join(_LEAVES_THE_LAB)}"
        outside = settings.take("type", lambda kind: _LEAVES_THE_LAB[kind.lower()], types)
        link, ends = Link([]), []
        for index, endpoint in enumerate(listed):
            if isinstance(endpoint, str):
                endpoint = dict(zip(("node", "interface"), endpoint.split(":", 1), strict=False))
            brief = {str(key): "".join(each[index : index + 1]) or None for key, each in addresses.items()}
            own = Settings(place / "endpoints" / index, endpoint).over(Settings(place, brief))
            name, port = (own.text("node") or "").strip(), (own.text("interface") or "").strip()
            if name in self._nodes:
                link.ends.append(End(self._nodes[name], port, self._address(own)))
                ends.append(own)
            elif name in _OUTSIDE:
                outside = True
            else:
                own.place.unknown_node(name, self._nodes)
        if not listed:
            place.complain('this link has no "endpoints".')
        if outside:
            self._notes.left_out("a link that leaves the lab", str(link))
            return
        link.mtu = settings.whole("mtu")
        settings.over(*ends).leave_out(self._notes, f"link {link}", _HARMLESS, depth=1)
        self._draft.links.append(link)

    def _address(self, own: Settings) -> InterfaceAddress | None:
        family = self._draft.family
        own.split(*(each for each in Family if own.peek(each) and not self._draft.is_own(each)))
        return own.take(family, lambda text: in_family(family, interface_of(text)), _ADDRESS[family])

    def _read_node(self, node: Node, own: Settings, ends: list[End]) -> None:
        kind = (own.text("kind") or "").lower()
        node.position = _position(own)
        sysctls = own.split("sysctls")
        scripts = [f"sysctl -w {key.removeprefix('sysctls.')}={sysctls.peek(key)}" for key in sysctls.names()]
        scripts += filter(None, [" ".join(filter(None, [own.text("entrypoint"), own.text("cmd")]))])
        scripts += own.words("exec") or []
        folder = self._file.path.absolute().parent
        binds = [bind.replace("__clabNodeName__", node.name).split(":") for bind in own.words("binds") or []]
        files = Files(folder, {bind[1]: folder / bind[0] for bind in binds if bind[1:]})
        machine = Machine(node, ends, self._draft)
        machine.forwards_ipv6 = False  # a container inherits only IPv4's setting from its host
        machine.has_management_route = own.peek("network-mode") != "none"
        if not machine.has_management_route:
            own.text("network-mode")
        is_linux = kind in ("", "linux", "host", "ext-container")
        read_node(machine, scripts, files, str(own.peek("image") or "") if is_linux else "")
        node.is_switch = kind in _SWITCH_KINDS
        node.is_client = node.is_client and is_linux and bool(kind)
        if kind in ("host", "ext-container"):
            self._notes.changed(f"a node of kind {kind} is a new node of the lab", node.name)
        elif not (is_linux or node.is_switch):
            self._notes.left_out(f"the vendor image of kind {kind}", node.name)
        own.leave_out(self._notes, node.name, _HARMLESS, depth=1)


def _position(own: Settings) -> tuple[float, float] | None:
    """From the labels that containerlab's editors write. On their canvas y grows downwards."""
    for x_label, y_label, sign in (("geocoordinatelng", "geocoordinatelat", 1), ("posx", "posy", -1)):
        keys = f"labels.graph-{x_label}", f"labels.graph-{y_label}"
        if all(own.peek(key) for key in keys):
            return own.number(keys[0]) or 0, sign * (own.number(keys[1]) or 0)
    return None
