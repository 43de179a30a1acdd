"""The interface that every provider implements."""

from __future__ import annotations

import json
import shutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypeAlias

from router_lab.host.image import Recipe, is_image_of
from router_lab.host.programs import write_atomically
from router_lab.host.spec import LabSpec, NodeSpec

FORMAT = 2  # 1 did not name the node
RECORD = "node.json"
BOOT_SECONDS = 600  # matters only if the boot hangs or is very slow; a crash is seen at once
Record: TypeAlias = Mapping[str, Any]


def read_record(folder: Path) -> Record | None:
    """The node and the image that a disk belongs to. It is written last, so a half-made node has none."""
    try:
        return dict(json.loads((folder / RECORD).read_text()))
    except FileNotFoundError:
        return None


@dataclass(frozen=True, slots=True)
class Requirements:
    """The resources that a node needs from its host."""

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
    runs_disks_of: ClassVar[tuple[str, ...]] = ()
    """The providers from which a node can change to this one and keep its disk."""

    def __init__(self, lab: LabSpec, node: NodeSpec) -> None:
        self.lab, self.node = lab, node
        self.folder = lab.layout.nodes / node.name
        self.boot_seconds = BOOT_SECONDS
        self.is_booting = False  # if so it has `boot_seconds` to answer, and otherwise far less

    @classmethod
    def obstacles(cls, lab: LabSpec) -> list[str]:
        """The reasons why this host cannot run such nodes, apart from missing packages."""
        return []

    def requirements(self) -> Requirements:
        return Requirements()

    @abstractmethod
    def fill_folder(self, image: Path | None, authorized_key: str) -> str:
        """Make the node in its empty folder, and return its public host key."""

    @abstractmethod
    def is_running(self) -> bool: ...

    def is_current(self) -> bool:
        """Whether the node runs as its spec says. If it does not, `start` corrects that."""
        return self.is_running()

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def wait_until_ready(self) -> list[str]:
        """Wait until the node answers SSH, and return the repairs that were needed."""

    def can_be_wired_early(self) -> bool:
        """Whether a new node can get its links before it is ready. If so, this waits until it can."""
        return False

    @abstractmethod
    def power_off(self) -> None: ...

    @abstractmethod
    def release(self) -> None:
        """Remove everything that belongs to the node, except its folder."""

    def vacate(self) -> None:
        """Remove everything that is named after the node's host name, so that its folder can be renamed."""
        self.release()

    def record(self) -> Record | None:
        return read_record(self.folder)

    def write_record(self, record: Record) -> None:
        write_atomically(self.folder / RECORD, json.dumps({**record, "format": FORMAT}))

    def owns(self, record: Record, authorized_key: str) -> bool:
        """Whether the disk with this record is this node's, and can still be run."""
        key = "node" if "node" in record else "hostname"
        return (
            record[key] == self._identity()[key]
            and record["provider"] in (self.node.provider, *self.runs_disks_of)
            and record["key"] == authorized_key
            and (record["image"] is None or is_image_of(self.lab.debian, Path(record["image"])))
        )

    def claim_disk(self) -> None:
        """Bring the record in the node's folder up to date."""
        if (record := self.record()) and not self._identity().items() <= record.items():
            self.write_record({**record, **self._identity()})

    def make(self, image: Path | None, authorized_key: str) -> None:
        self.remove()
        self.folder.mkdir(parents=True, mode=0o700)
        host_key = self.fill_folder(image, authorized_key)
        self.write_record(
            {"image": image and str(image), "host_key": host_key, "key": authorized_key, **self._identity()}
        )

    def _identity(self) -> dict[str, str]:
        node = self.node
        return {"node": node.topology_name, "hostname": node.hostname, "provider": node.provider}

    def remove(self) -> None:
        self.release()
        (self.folder / RECORD).unlink(missing_ok=True)
        if self.folder.exists():
            shutil.rmtree(self.folder)
