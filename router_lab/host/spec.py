"""The nodes and links that a host is to hold. The last spec applied is kept as the lab's state."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from router_lab.host.layout import Layout
from router_lab.host.programs import HostError, write_atomically

FORMAT = 1


@dataclass(frozen=True, slots=True)
class NodeSpec:
    name: str  # the slug
    hostname: str
    provider: str


@dataclass(frozen=True, slots=True)
class Port:
    node: str
    interface: str
    number: int  # counts the node's interfaces from 1


@dataclass(frozen=True, slots=True)
class LinkSpec:
    name: str
    ports: tuple[Port, ...]


@dataclass(frozen=True, slots=True)
class LabSpec:
    name: str
    topology: str  # the file that it came from
    owner: int  # the user who may reach the nodes
    nodes: tuple[NodeSpec, ...]
    links: tuple[LinkSpec, ...]

    @property
    def layout(self) -> Layout:
        return Layout(self.name)

    def as_json(self) -> dict[str, Any]:
        plain: dict[str, Any] = json.loads(json.dumps({"format": FORMAT, **asdict(self)}))
        return plain

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> LabSpec:
        if data["format"] > FORMAT:
            raise HostError(f'lab "{data["name"]}" was built by a newer routerlab. Upgrade to work with it.')
        return cls(
            name=data["name"],
            topology=data["topology"],
            owner=data["owner"],
            nodes=tuple(NodeSpec(**node) for node in data["nodes"]),
            links=tuple(
                LinkSpec(link["name"], tuple(Port(**port) for port in link["ports"]))
                for link in data["links"]
            ),
        )

    @classmethod
    def load(cls, lab: str) -> LabSpec | None:
        try:
            return cls.from_json(json.loads(Layout(lab).spec.read_text()))
        except FileNotFoundError:
            return None

    def save(self) -> None:
        write_atomically(self.layout.spec, json.dumps(self.as_json(), indent=1))
