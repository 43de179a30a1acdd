"""A lab's hosts, nodes and links. Each host keeps the last spec that it applied as the lab's state."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from router_lab.host.debian import DEFAULT_DEBIAN
from router_lab.host.layout import Layout
from router_lab.host.programs import HostError, write_atomically

FORMAT = 5  # 1 had no topology names, 2 no Debian release, 3 no MTU, and 4 no IPv6
CONTROLLER = ""  # the host of a lab that lists none
ETHERNET_MTU = 1500
LEAST_IPV6_MTU = 1280  # RFC 8200 §5
VXLAN_OVERHEAD = 50  # IP, UDP, VXLAN and the inner Ethernet header


def digest(*words: str) -> str:
    return hashlib.sha256("/".join(words).encode()).hexdigest()[:12]


@dataclass(frozen=True, slots=True)
class Login:
    """How the user's own SSH reaches a machine."""

    host: str
    user: str
    options: tuple[str, ...] = ()  # for ssh, beside the port and the key
    port: int | None = None
    key_file: str | None = None


@dataclass(frozen=True, slots=True)
class HostSpec:
    name: str
    login: Login | None  # None: it is the controller
    address: str = ""  # where other hosts send VXLAN
    mtu: int = ETHERNET_MTU  # of the network between the hosts


@dataclass(frozen=True, slots=True)
class NodeSpec:
    name: str  # the slug
    hostname: str
    provider: str
    host: str = CONTROLLER
    memory_mb: int = 0  # a VM's
    cpus: int = 0
    topology_name: str = ""  # it identifies the node's disk, since no edit renumbers it


@dataclass(frozen=True, slots=True)
class Port:
    node: str
    interface: str
    number: int  # counts the node's interfaces from 1


@dataclass(frozen=True, slots=True)
class LinkSpec:
    name: str
    ports: tuple[Port, ...]
    is_cable: bool = False
    vni: int = 0  # the VXLAN id, if the link joins hosts
    mtu: int | None = ETHERNET_MTU  # None: existing machines keep their own


@dataclass(frozen=True, slots=True)
class LabSpec:
    name: str
    topology: str  # the file that it came from
    owner: int  # the user who may reach the nodes
    nodes: tuple[NodeSpec, ...]
    links: tuple[LinkSpec, ...]
    hosts: tuple[HostSpec, ...] = ()
    here: str = CONTROLLER  # the host that this copy is for
    accelerator: str = "auto"
    libvirt_uri: str = ""
    debian: int = DEFAULT_DEBIAN
    has_ipv6: bool = False
    ipv6_routers: tuple[str, ...] = ()  # the nodes that forward it

    @property
    def layout(self) -> Layout:
        return Layout(self.name)

    @property
    def nodes_here(self) -> list[NodeSpec]:
        return [node for node in self.nodes if node.host == self.here]

    @property
    def has_topology_names(self) -> bool:
        return all(node.topology_name for node in self.nodes)

    def host(self, name: str) -> HostSpec:
        return next((host for host in self.hosts if host.name == name), HostSpec(name, None))

    def ports_of(self, node: str) -> list[Port]:
        ports = (port for link in self.links for port in link.ports if port.node == node)
        return sorted(ports, key=lambda port: port.number)

    def mac(self, node: str, interface: str) -> str:
        """The address is the same on every boot, so the neighbours' ARP caches stay valid."""
        digits = digest(self.name, node, interface)
        return ":".join(["02", *(digits[i : i + 2] for i in range(0, 10, 2))])

    def as_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **json.loads(json.dumps(asdict(self)))}  # with lists for its tuples

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> LabSpec:
        if data["format"] > FORMAT:
            raise HostError(f'lab "{data["name"]}" was built by a newer routerlab. Upgrade to work with it.')
        fields = {key: value for key, value in data.items() if key != "format"}
        fields["nodes"] = tuple(NodeSpec(**node) for node in data["nodes"])
        fields["links"] = tuple(
            LinkSpec(**{**link, "ports": tuple(Port(**port) for port in link["ports"])})
            for link in data["links"]
        )
        fields["hosts"] = tuple(
            HostSpec(**{**host, "login": _login(host["login"])}) for host in data.get("hosts", ())
        )
        fields["ipv6_routers"] = tuple(data.get("ipv6_routers", ()))
        return cls(**fields)

    @classmethod
    def load(cls, lab: str) -> LabSpec | None:
        """None if the lab is not up, or if its file is damaged. That must not block `up` or `down`."""
        try:
            return cls.from_json(json.loads(Layout(lab).spec.read_text()))
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None

    def save(self) -> None:
        write_atomically(self.layout.spec, json.dumps(self.as_json(), indent=1))


def _login(data: Mapping[str, Any] | None) -> Login | None:
    return Login(**{**data, "options": tuple(data["options"])}) if data else None
