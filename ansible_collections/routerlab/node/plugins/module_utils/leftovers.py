"""Takes from a node's kernel what the lab gave it for an earlier topology.

systemd-networkd adds what its files say. It removes nothing from lo, and nothing that it added before it was
restarted. So the lab notes what it gives a node, and takes back only that.
"""

from __future__ import annotations

import json
import time
from collections import defaultdict
from collections.abc import Iterator
from ipaddress import ip_interface, ip_network
from pathlib import Path
from typing import Any, NamedTuple

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.node_state import (
    Note,
    Stamp,
    kernel_routes,
    output_of,
)

_SETTLE_SECONDS = 3
_REPAIR_SECONDS = 20
_IPV6 = Path("/proc/sys/net/ipv6")
# Those of templates/sysctl.conf.j2 that each interface has.
_IPV6_SYSCTLS = (
    *("forwarding", "ignore_routes_with_linkdown", "accept_redirects"),
    *("addr_gen_mode", "accept_ra", "accept_dad", "keep_addr_on_down"),
)


class Setting(NamedTuple):
    kind: str  # "address", "route" or, from an earlier release, "limit"
    interface: str  # a route has a word here and in `via` for each next hop
    value: str  # a prefix, or a limit's bytes a second
    via: str = ""  # a route with none discards
    metric: int = 0

    @classmethod
    def routes(cls, prefix: str, metric: int, hops: list[tuple[str, str]]) -> Iterator[Setting]:
        """In IPv6 each next hop is a route of its own."""
        for some in [[hop] for hop in hops] if ":" in prefix else [hops]:
            gateways, interfaces = map(" ".join, zip(*some, strict=True))
            yield cls("route", interfaces, prefix, gateways, metric)

    @property
    def is_generated_link_local(self) -> bool:
        """One that a person has chosen is short, like fe80::1."""
        is_link_local = self.kind == "address" and self.value.startswith("fe80:")
        return is_link_local and ip_interface(self.value).ip not in ip_network("fe80::/96")

    def removal(self) -> str:
        if self.kind == "limit":
            return f"tc qdisc delete dev {self.interface} root"
        if self.kind == "address":
            return f"ip address delete {self.value} dev {self.interface}"
        which = f"{self.value} proto static metric {self.metric}"
        if not self.via:
            return f"ip route delete blackhole {which}"
        hops = zip(self.via.split(), self.interface.split(), strict=True)
        return " ".join([f"ip route delete {which}", *(f"nexthop via {via} dev {dev}" for via, dev in hops)])


def planned(node: dict[str, Any]) -> Iterator[Setting]:
    for loopback in filter(None, [node["loopback"], node["loopback6"]]):
        yield Setting("address", "lo", str(ip_interface(loopback)))
    for interface in node["interfaces"]:
        link_local = interface["link_local"] and f"{interface['link_local']}/64"
        for address in filter(None, [interface["address"], interface["address6"], link_local]):
            yield Setting("address", interface["name"], address)
    routes = defaultdict(list)
    for route in node["routes"]:
        routes[route["to"], route["metric"]].append((route["via"] or "", route["interface"] or "lo"))
    for (prefix, metric), hops in routes.items():
        yield from Setting.routes(prefix, metric, hops)
        if ":" not in prefix and len({interface for _, interface in hops}) > 1:
            for hop in hops:  # see templates/interface.network.j2
                yield from Setting.routes(prefix, metric + 1, [hop])


def in_kernel(module: AnsibleModule) -> Iterator[Setting]:
    """All that could be the lab's."""
    for device in json.loads(output_of(module, "ip", "-json", "address")):
        for each in device["addr_info"]:
            address = ip_interface((each["local"], each["prefixlen"]))
            if not address.ip.is_loopback:
                yield Setting("address", device["ifname"], str(address))
        if device.get("qdisc") == "tbf":
            queues = output_of(module, "tc", "-json", "qdisc", "show", "dev", device["ifname"], "root")
            yield Setting("limit", device["ifname"], str(json.loads(queues)[0]["options"]["rate"]))
    for prefix, route in kernel_routes(module, "proto", "static"):
        hops = [(hop.get("gateway", ""), hop.get("dev", "lo")) for hop in route.get("nexthops", [route])]
        if all(via for via, _ in hops) or route.get("type") == "blackhole":
            yield from Setting.routes(prefix, route.get("metric", 0), hops)


def given(module: AnsibleModule, note: Note) -> set[Setting]:
    if (noted := note.read()) is not None:
        return {Setting(*each) for each in noted}
    if not Stamp("networkd").path.exists():
        return set()
    # The node was configured by a release that kept no note, so all on the lab's interfaces counts.
    node = module.params["node"]
    names = {"lo", *(interface["name"] for interface in node["interfaces"])}
    found = {each for each in in_kernel(module) if each.interface in names and not each.metric}
    found = {each for each in found if ":" not in each.value}  # that release had no IPv6
    # A custom daemon may mark its routes as static too.
    return {each for each in found if each.kind != "route" or node["daemon"] != "custom"}


def generated_link_locals(node: dict[str, Any], found: set[Setting]) -> set[Setting]:
    """Linux makes one for an interface that comes up before the lab has configured it."""
    names = {interface["name"] for interface in node["interfaces"] if interface["link_local"]}
    return {each for each in found if each.interface in names and each.is_generated_link_local}


def note_or_restore_ipv6_sysctls(note: Note, has_ipv6: bool) -> None:
    """A line that leaves a file of sysctl.d stays in effect."""
    before = dict(note.read() or ())
    if has_ipv6 == bool(before):
        return
    devices = sorted((_IPV6 / "conf").iterdir(), key=lambda each: each.name != "all")  # it overwrites others
    paths = [_IPV6 / "icmp/ratelimit", *(device / name for device in devices for name in _IPV6_SYSCTLS)]
    if has_ipv6:
        note.write([[str(path), path.read_text()] for path in paths])
        return
    for path in paths:
        value = before.get(str(path)) or before[str(_IPV6 / "conf/default" / path.name)]
        if path.read_text() != value:
            path.write_text(value)
    note.write([])


def missing_after(module: AnsibleModule, wanted: set[Setting], seconds: float) -> set[Setting]:
    """systemd-networkd works in the background."""
    deadline = time.monotonic() + seconds
    while (missing := wanted - set(in_kernel(module))) and time.monotonic() < deadline:
        time.sleep(0.05)
    return missing


class Leftovers:
    """`module` has the options `lab` and `node`."""

    def __init__(self, module: AnsibleModule) -> None:
        self._module = module
        self._note = Note(f"network-{module.params['lab']}")
        self._wanted = set(planned(module.params["node"]))
        self._has_ipv6 = any(":" in each.value for each in self._wanted)
        self._former = given(module, self._note) - self._wanted
        self.is_complete = False  # whether `remove` has left the kernel with all that is planned

    def watched(self) -> tuple[list[str], list[list[str]]]:
        """The files and the commands that show all that `remove` looks at."""
        families = ["-4", "-6"] if self._has_ipv6 else ["-4"]
        listings = ["-oneline", "address"], ["route", "show", "proto", "static"]
        return [str(self._note.path)], [["ip", family, *each] for family in families for each in listings]

    def note_plan(self) -> None:
        """Do this before systemd-networkd's files are written."""
        if not self._module.check_mode:
            self._note.write([list(each) for each in sorted(self._former | self._wanted)])
            note_or_restore_ipv6_sysctls(Note(f"sysctls-{self._module.params['lab']}"), self._has_ipv6)

    def remove(self) -> dict[str, Any]:
        """Remove what is noted and no longer planned, and have systemd-networkd put back what is missing."""
        module, wanted = self._module, self._wanted
        found = set(in_kernel(module))
        # Routes go first, since an address takes with it those that lead through its subnet.
        stale = self._former & found | generated_link_locals(module.params["node"], found)
        removals = {each: each.removal() for each in sorted(stale, reverse=True)}
        missing = wanted - found
        if not module.check_mode:
            for setting, command in removals.items():
                status, _, errors = module.run_command(command)
                if status and setting in in_kernel(module):  # or systemd-networkd has just removed it
                    module.fail_json(msg=f"`{command}` failed: {errors.strip()}")
            if stale or missing:
                missing = missing_after(module, wanted, 0 if stale else _SETTLE_SECONDS)
            self.is_complete = not missing
            if missing:
                names = {name for each in missing for name in each.interface.split()}
                output_of(module, "networkctl", "reconfigure", *sorted(names))
                missing_after(module, wanted, _REPAIR_SECONDS)  # verification names what still is
            self._note.write([list(each) for each in sorted(wanted)])
        return {"changed": bool(stale or missing), "removed": list(removals.values())}
