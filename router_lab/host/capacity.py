"""Whether this host has room for a lab, and what to do if it has not."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from router_lab.host.layout import HOME
from router_lab.host.machine import Machine
from router_lab.host.processes import Process
from router_lab.host.programs import ip_json, is_installed
from router_lab.host.spec import ETHERNET_MTU, VXLAN_OVERHEAD, LabSpec
from router_lab.host.wiring import address_of, segments

_INOTIFY = "fs.inotify.max_user_instances"
_MULTICAST_NEIGHBOURS = 3  # of an interface: OSPF's two groups and IGMP's or MLD's


@dataclass(frozen=True, slots=True)
class _NeighbourTable:
    name: str
    limit: str  # a sysctl
    statistics: str
    per_neighbour: int

    def entries(self) -> int:
        try:
            return int(Path("/proc/net/stat", self.statistics).read_text().splitlines()[1].split()[0], 16)
        except OSError:
            return 0


_ARP = _NeighbourTable("neighbour table entries", "net.ipv4.neigh.default.gc_thresh3", "arp_cache", 1)
# A neighbour has a global and a link-local address, and each has its solicited-node group.
_NDISC = _NeighbourTable("IPv6 neighbour entries", "net.ipv6.neigh.default.gc_thresh3", "ndisc_cache", 4)


@dataclass(frozen=True, slots=True)
class Resource:
    name: str
    unit: str
    needed: int
    free: int
    remedy: str

    @property
    def is_short(self) -> bool:
        return self.needed > max(0, self.free)

    @property
    def amounts(self) -> str:
        return f"the lab needs {self.needed}{self.unit} and {max(0, self.free)}{self.unit} are free"


def resources(lab: LabSpec, machines: Sequence[Machine], image_mb: int) -> Iterator[Resource]:
    """The needs of the nodes that are not running yet. A limit that this kernel does not show is left out."""
    wanted = [machine.requirements() for machine in machines if not machine.is_running()]
    memory = sum(requirements.memory_mb for requirements in wanted)
    advice = 'Take other labs down, give VMs less "memory_mb", or spread the lab over "hosts".'
    yield Resource("memory", " MB", memory, _free_memory_mb(), advice)

    folder = next(path for path in (HOME, *HOME.parents) if path.exists())
    disk = image_mb + sum(requirements.disk_mb for requirements in wanted)
    yield Resource("disk", " MB", disk, shutil.disk_usage(folder).free >> 20, f"Make room in {folder}.")

    if limit := _sysctl(_INOTIFY):
        needed = sum(requirements.inotify_instances for requirements in wanted)
        used = _inotify_instances() if needed else 0
        yield Resource("inotify instances", "", needed, limit - used, _how_to_raise(_INOTIFY, used + needed))

    # All namespaces share one table for each family. Its entries come and go, so the whole lab is counted.
    sharing = {machine.node.name for machine in machines if machine.requirements().shares_kernel}
    neighbours = [len(link.ports) - 1 for link in lab.links for port in link.ports if port.node in sharing]
    for table in (_ARP, _NDISC) if lab.has_ipv6 else (_ARP,):
        if limit := _sysctl(table.limit):
            needed = sum(table.per_neighbour * count + _MULTICAST_NEIGHBOURS for count in neighbours)
            used = table.entries() if len(wanted) == len(machines) else 0
            yield Resource(table.name, "", needed, limit - used, _how_to_raise(table.limit, used + needed))


def mtu_problems(lab: LabSpec) -> Iterator[str]:
    """One message for each other host whose path has too small an MTU for the lab's frames."""
    own = lab.host(lab.here)
    peers = {peer for link in segments(lab, {node.name for node in lab.nodes_here}) for peer in link.peers}
    for peer in sorted(peers, key=lambda host: host.name) if is_installed("ip") else ():
        what = f'there is no route to host "{peer.name}"'
        (route,) = ip_json("route", "get", address_of(peer), what=what)
        (device,) = ip_json("link", "show", "dev", route["dev"])
        mtu = min([device["mtu"], *(each["mtu"] for each in route.get("metrics", ()) if "mtu" in each)])
        if mtu < min(own.mtu, peer.mtu, ETHERNET_MTU + VXLAN_OVERHEAD):
            yield f'the path to host "{peer.name}" has an MTU of {mtu}. Give host "{own.name}" "mtu: {mtu}".'


def _how_to_raise(name: str, needed: int) -> str:
    value = 1 << (2 * needed).bit_length()
    return f"Raise the limit with `sudo sysctl -w {name}={value}`, and in /etc/sysctl.d to keep it."


def _sysctl(name: str) -> int | None:
    try:
        return int(Path("/proc/sys", *name.split(".")).read_text())
    except OSError:
        return None


def _free_memory_mb() -> int:
    rows = dict(line.split()[:2] for line in Path("/proc/meminfo").read_text().splitlines())
    return int(rows["MemAvailable:"]) >> 10


def _inotify_instances() -> int:
    """The instances that count against root's limit, which include those of the containers."""
    count = 0
    for process in Process.all():
        with suppress(OSError):
            is_roots = process.folder.stat().st_uid == 0
            if is_roots or not (process.folder / "ns/user").samefile("/proc/self/ns/user"):
                count += list(process.open_files().values()).count("anon_inode:inotify")
    return count
