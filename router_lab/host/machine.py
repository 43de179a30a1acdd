"""What a provider implements."""

from __future__ import annotations

import json
import shutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from router_lab.host.image import Recipe
from router_lab.host.programs import write_atomically
from router_lab.host.spec import LabSpec, NodeSpec

FORMAT = 1


@dataclass(frozen=True, slots=True)
class Demand:
    """What a node takes of its host."""

    memory_mb: int = 0
    disk_mb: int = 0
    inotify_instances: int = 0
    shares_kernel: bool = False


class Machine(ABC):
    """One node, as its host sees it."""

    needs: ClassVar[Mapping[str, str]] = {}
    """Programs or files that the host must have, and the Debian package of each."""
    recipe: ClassVar[type[Recipe] | None] = None
    is_wired: ClassVar[bool] = False
    """Whether the lab makes the node's links."""

    def __init__(self, lab: LabSpec, node: NodeSpec) -> None:
        self.lab, self.node = lab, node
        self.folder = lab.layout.nodes / node.name

    @classmethod
    def obstacles(cls, lab: LabSpec) -> list[str]:
        """Why this host cannot run such nodes, whatever packages it gets."""
        return []

    def demand(self) -> Demand:
        return Demand()

    @abstractmethod
    def fill_folder(self, image: Path | None, authorized_key: str) -> str:
        """Make the node in its empty folder, and return its public host key."""

    @abstractmethod
    def is_running(self) -> bool: ...

    def is_current(self) -> bool:
        """Whether it runs as specified. If not, `start` mends that."""
        return self.is_running()

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def wait_until_ready(self) -> None:
        """Return when it answers SSH."""

    @abstractmethod
    def power_off(self) -> None: ...

    @abstractmethod
    def release(self) -> None:
        """Undo all that the node did outside its folder."""

    def record(self) -> Mapping[str, Any] | None:
        """What the node was made of. It is written last, so a half-made node has none."""
        try:
            stored: Mapping[str, Any] = json.loads((self.folder / "node.json").read_text())
        except FileNotFoundError:
            return None
        return stored

    def is_made(self, authorized_key: str) -> bool:
        record = self.record()
        if record is None or not self._made_of(authorized_key).items() <= record.items():
            return False
        return record["image"] is None or Path(record["image"]).exists()

    def make(self, image: Path | None, authorized_key: str) -> None:
        self.remove()
        self.folder.mkdir(parents=True, mode=0o700)
        record = {
            "format": FORMAT,
            "image": image and str(image),
            "host_key": self.fill_folder(image, authorized_key),
            **self._made_of(authorized_key),
        }
        write_atomically(self.folder / "node.json", json.dumps(record))

    def _made_of(self, authorized_key: str) -> dict[str, str]:
        return {"provider": self.node.provider, "hostname": self.node.hostname, "key": authorized_key}

    def remove(self) -> None:
        self.release()
        (self.folder / "node.json").unlink(missing_ok=True)
        if self.folder.exists():
            shutil.rmtree(self.folder)
