"""Named network namespaces and the devices in them. Nothing here touches the host's own namespace."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from router_lab.host.programs import ip_json, run

PINS = Path("/run/netns")


@dataclass(frozen=True, slots=True)
class Device:
    name: str
    index: int
    alias: str
    is_up: bool
    master: str | None
    mtu: int


@dataclass(frozen=True, slots=True)
class Namespace:
    name: str

    @classmethod
    def beginning_with(cls, prefix: str) -> list[Namespace]:
        return [cls(pin.name) for pin in PINS.glob(f"{prefix}*")]

    @property
    def path(self) -> Path:
        return PINS / self.name

    def exists(self) -> bool:
        """A pin that an interrupted run left unmounted does not count."""
        return self.path.exists() and self.path.stat().st_dev != PINS.stat().st_dev

    def create(self) -> None:
        self.delete()
        run("ip", "netns", "add", self.name)

    def pin(self, pid: int) -> None:
        """Give this name to the namespace of process `pid`, which then outlives the process."""
        self.delete()
        run("ip", "netns", "attach", self.name, str(pid))

    def delete(self) -> None:
        if self.path.exists():
            run("ip", "netns", "delete", self.name)

    def devices(self) -> dict[str, Device]:
        rows = ip_json("-n", self.name, "link") if self.exists() else []
        return {
            row["ifname"]: Device(
                row["ifname"],
                row["ifindex"],
                row.get("ifalias", ""),
                "UP" in row["flags"],
                row.get("master"),
                row["mtu"],
            )
            for row in rows
        }

    def ip(self, commands: Iterable[str], what: str = "") -> None:
        if batch := "\n".join(commands):
            run("ip", "-n", self.name, "-batch", "-", stdin=batch + "\n", what=what)
