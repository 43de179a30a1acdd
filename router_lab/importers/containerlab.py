"""Reads a containerlab topology (https://containerlab.dev/manual/topo-def-file/)."""

from __future__ import annotations

from ipaddress import IPv4Interface
from pathlib import PurePosixPath
from typing import Any

from router_lab.files.yaml_file import YamlFile
from router_lab.importers.draft import Draft, End, Link, Node
from router_lab.importers.machine import FRR_FILES, ROUTING_SOFTWARE, Machine, protocol_of, text_within
from router_lab.importers.settings import Place, Settings, section

_SWITCH_KINDS = ("bridge", "ovs-bridge")
_OUTSIDE = ("host", "mgmt-net", "macvlan")  # the endpoints that are no node
_LEAVES_THE_LAB = dict.fromkeys(("veth", "veth-stitch", "dummy"), False) | dict.fromkeys(
    (*_OUTSIDE, "vxlan", "vxlan-stitch"), True
)
_ADDRESS = "an IPv4 address such as 10.1.0.1/24"


class ContainerlabReader:
    def __init__(self, file: YamlFile) -> None:
        self._file, self._draft = file, Draft(file.path.name.partition(".")[0])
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
        machines = [
            self._read_node(node, settings[node.name], [end for _, end in ends])
            for node, ends in self._draft.ends_by_node().items()
        ]
        self._draft.protocol = protocol_of(machines, self._notes)
        top.over(Settings(place, topology)).leave_out(self._notes, depth=1)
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
        addresses = settings.words("ipv4") or []
        types = f"one of {', '.join(_LEAVES_THE_LAB)}"
        outside = settings.take("type", lambda kind: _LEAVES_THE_LAB[kind.lower()], types)
        link, ends = Link([]), []
        for index, endpoint in enumerate(listed):
            if isinstance(endpoint, str):
                endpoint = dict(zip(("node", "interface"), endpoint.split(":", 1), strict=False))
            brief = Settings(place / "ipv4", {"ipv4": "".join(addresses[index : index + 1]) or None})
            own = Settings(place / "endpoints" / index, endpoint).over(brief)
            name, port = (own.text("node") or "").strip(), (own.text("interface") or "").strip()
            if name in self._nodes:
                link.ends.append(End(self._nodes[name], port, own.take("ipv4", IPv4Interface, _ADDRESS)))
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
        settings.over(*ends).leave_out(self._notes, f"link {link}", depth=1)
        self._draft.links.append(link)

    def _read_node(self, node: Node, own: Settings, ends: list[End]) -> Machine:
        kind = (own.text("kind") or "").lower()
        commands, binds = own.words("exec") or [], own.words("binds") or []
        forwards = own.peek("sysctls.net.ipv4.ip_forward") == "1"
        routes = forwards or ROUTING_SOFTWARE.search(" ".join([str(own.peek("image")), *binds, *commands]))
        node.is_switch = kind in _SWITCH_KINDS
        node.is_client = kind in ("linux", "host", "ext-container") and not routes and len(ends) < 2
        if kind not in ("", "linux", *_SWITCH_KINDS):
            self._notes.left_out(f"kind {kind}", node.name)
        node.position = _position(own)
        machine = Machine(node, ends, self._notes)
        machine.read_commands("\n".join(commands))
        folder = self._file.path.absolute().parent
        for bind in binds:
            source, _, target = bind.replace("__clabNodeName__", node.name).partition(":")
            is_frr = PurePosixPath(target.partition(":")[0]).name in FRR_FILES
            if is_frr and (text := text_within(folder, folder / source)) is not None:
                machine.read_frr(text)
            else:
                why = ", which is not in the topology's folder" if is_frr else ""
                self._notes.left_out(f"the file bound to {target}{why}", node.name)
        own.leave_out(self._notes, node.name, depth=1)
        return machine


def _position(own: Settings) -> tuple[float, float] | None:
    """From the labels that containerlab's editors write. On their canvas y grows downwards."""
    for x_label, y_label, sign in (("geocoordinatelng", "geocoordinatelat", 1), ("posx", "posy", -1)):
        keys = f"labels.graph-{x_label}", f"labels.graph-{y_label}"
        if all(own.peek(key) for key in keys):
            return own.number(keys[0]) or 0, sign * (own.number(keys[1]) or 0)
    return None
