"""Records everything that the roles may change on a machine, and restores it."""

from __future__ import annotations

import json
import pwd
import shutil
import subprocess
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from router_lab.host import startup
from router_lab.host.file_tree import FileTree
from router_lab.host.programs import ip_json, run, write_atomically
from router_lab.host.wheel_store import AGENT_HOME

FORMAT = 3  # 1 did not list its patterns, and 2 had no IPv6 routes or settings
NETWORK_FILES = "/etc/systemd/network/05-routerlab-"  # ahead of the machine's own: the first match wins

_USER = "router-agent"
_NETWORKD = "systemd-networkd.service"
_DAEMONS = ("router-agent.service", "frr.service", "bird.service", "custom-daemon.service")
_FILES_OF_FORMAT_1 = (
    *(f"{NETWORK_FILES}*", "/etc/systemd/networkd.conf.d/routerlab.conf", "/etc/sysctl.d/90-routerlab.conf"),
    *(AGENT_HOME, "/etc/router-agent.toml", "/var/lib/router-agent", "/var/lib/routerlab-node"),
    *("/usr/local/bin/router-agent", "/usr/local/bin/routerctl", "/etc/frr", "/etc/bird"),
    *("/opt/custom-daemon", "/usr/local/sbin/build-custom-daemon", "/etc/systemd/system/custom-daemon-*"),
    *(f"/etc/systemd/system/{place}{unit}*" for unit in _DAEMONS for place in ("", "*.wants/")),
    *("/etc/systemd/system/*.wants/systemd-network*", "/etc/systemd/system/dbus-org.freedesktop.network1.*"),
)
_SERVICES = (
    *_DAEMONS,
    "keepalived.service",
    startup.UNIT,
    "routerlab-queues.service",
    "routerlab-carrier.service",
)
_FILES = (
    *(*_FILES_OF_FORMAT_1, "/etc/keepalived", "/usr/local/lib/routerlab", "/usr/local/bin/vtysh"),
    *(f"/etc/systemd/system/{place}{unit}*" for unit in _SERVICES for place in ("", "*.wants/")),
)
_FOLDERS = ("/etc/systemd/*", "/etc/systemd/system/*")  # new ones go if they are left empty
# Writing ip_forward or one of "all" changes others, so those come first.
_SYSCTLS = (
    *("ipv4/ip_forward", "ipv4/icmp_ratelimit", "ipv4/igmp_max_memberships", "ipv4/fib_multipath_*"),
    *("ipv4/conf/*/*", "ipv6/icmp/ratelimit", "ipv6/conf/all/*", "ipv6/conf/*/*"),
)
_ROUTES = {"-4": "routes", "-6": "routes6"}  # each family's key in the record


class Snapshot:
    def __init__(self, folder: Path) -> None:
        self._files, self._record = folder / "files", folder / "found.json"

    def exists(self) -> bool:
        return self._record.exists()

    def take(self) -> None:
        self._record.parent.mkdir(exist_ok=True)
        found = {
            "patterns": [],
            "files": [],
            "folders": _matches(_FOLDERS),
            "units": [],
            "active": [],
            "has_user": _has_user(),
            "sysctls": {},
            "devices": {device["ifname"]: device for device in ip_json("address")},
        }
        self._extend(found)

    def is_complete(self) -> bool:
        """One that an earlier release took lacks what the roles have come to change since."""
        found = self._read()
        return set(_FILES) <= set(found["patterns"]) and set(_ROUTES.values()) <= set(found)

    def complete(self) -> None:
        self._extend(self._read())

    def _extend(self, found: dict[str, Any]) -> None:
        patterns = sorted(set(_FILES) - set(found["patterns"]))
        paths = _matches(patterns)
        for name in paths:
            _copy(Path(name), self._files / name.lstrip("/"))
        units = sorted({_NETWORKD, *_SERVICES} - set(found["units"]))
        active = [unit for unit in units if _succeeds("systemctl", "is-active", unit)]
        for key, more in {"patterns": patterns, "files": paths, "units": units, "active": active}.items():
            found[key] = [*found[key], *more]
        if _ROUTES["-6"] not in found:
            found["sysctls"] = _sysctls() | found["sysctls"]
            found = {key: _routes(family) for family, key in _ROUTES.items()} | found
        write_atomically(self._record, json.dumps(found | {"format": FORMAT}))

    def _read(self) -> dict[str, Any]:
        format_1 = {"patterns": _FILES_OF_FORMAT_1, "units": (_NETWORKD, *_DAEMONS)}
        return format_1 | dict(json.loads(self._record.read_text()))

    def restore(self, interfaces: Collection[str]) -> None:
        """Restore the machine. Interfaces that are not in `interfaces` are left alone."""
        found = self._read()
        services = [unit for unit in reversed(_SERVICES) if unit in found["units"]]
        for unit in services:
            _succeeds("systemctl", "stop", unit)
            _succeeds("systemctl", "reset-failed", unit)
        if _NETWORKD not in found["active"]:
            _succeeds("systemctl", "stop", "systemd-networkd.socket", _NETWORKD)
        if FileTree().was_used():
            FileTree().take_back()
        self._restore_files(found)
        if _has_user() and not found["has_user"]:
            run("userdel", _USER)
        run("systemctl", "daemon-reload")
        if _NETWORKD in found["active"]:
            run("systemctl", "restart", _NETWORKD)  # a stop would give up the leases of other interfaces
        self.restore_interfaces(interfaces)
        _write_sysctls(found["sysctls"])
        for unit in set(services) & set(found["active"]):
            run("systemctl", "start", unit)
        self._record.unlink()

    def _restore_files(self, found: dict[str, Any]) -> None:
        for path in map(Path, _matches(found["patterns"])):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
        for name in found["files"]:
            _copy(self._files / name.lstrip("/"), Path(name))
        for name in set(_matches(_FOLDERS)) - set(found["folders"]):
            with suppress(OSError):
                Path(name).rmdir()

    def restore_mtus(self, names: Collection[str]) -> None:
        for name, device in self._read()["devices"].items():
            if name in names:
                _succeeds("ip", "link", "set", "dev", name, "mtu", str(device["mtu"]))

    def restore_interfaces(self, names: Collection[str]) -> None:
        self.restore_mtus(names)
        found = self._read()
        folders = tuple(f"/proc/sys/net/ipv6/conf/{name}/" for name in names)
        _write_sysctls({path: value for path, value in found["sysctls"].items() if path.startswith(folders)})
        now = {device["ifname"]: device for device in ip_json("address")}
        # Each may fail: the machine's own network service is putting things back too.
        for name in now.keys() & found["devices"].keys() & set(names):
            for command in _commands(found["devices"][name], now[name]):
                _succeeds(*command.split())
        for family, key in _ROUTES.items():
            if key in found:
                _restore_routes(family, found[key], names)


def _restore_routes(family: str, found: list[dict[str, Any]], names: Collection[str]) -> None:
    before, after = (
        [
            _route(each)
            for each in routes
            if all(hop.get("dev", "lo") in names for hop in each.get("nexthops", [each]))
        ]
        for routes in (found, _routes(family))
    )
    for verb, routes, others in (("delete", after, before), ("add", before, after)):
        for route in routes:
            if route not in others:
                _succeeds("ip", family, "route", verb, *route.split())


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    run("cp", "--archive", "--no-target-directory", source, target)  # shutil would lose the owners


def _commands(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    name = before["ifname"]
    yield from (f"ip address delete {each} dev {name}" for each in _addresses(now) - _addresses(before))
    yield from (f"ip address add {each} dev {name}" for each in _addresses(before) - _addresses(now))
    if now.get("qdisc") == "tbf" != before.get("qdisc"):
        yield f"tc qdisc delete dev {name} root"
    yield f"ip link set dev {name} {'up' if 'UP' in before['flags'] else 'down'}"


def _addresses(device: dict[str, Any]) -> set[str]:
    """Leases are left to the machine's DHCP client, and to router advertisements."""
    fixed = (each for each in device["addr_info"] if not each.get("dynamic"))
    return {f"{each['local']}/{each['prefixlen']}" for each in fixed}


def _routes(family: str) -> list[dict[str, Any]]:
    return [
        route for route in ip_json(family, "route") if route.get("protocol", "boot") in ("boot", "static")
    ]


def _route(route: dict[str, Any]) -> str:
    words = {"gateway": "via", "dev": "dev", "metric": "metric", "protocol": "proto"}
    options = (f"{word} {route[key]}" for key, word in words.items() if key in route)
    hops = (
        f"nexthop via {hop['gateway']} dev {hop['dev']}"
        for hop in route.get("nexthops", ())
        if "gateway" in hop
    )
    return " ".join([route.get("type", "unicast"), route["dst"], *options, *hops])


def _sysctls() -> dict[str, str]:
    values = {}
    for name in _matches([f"/proc/sys/net/{pattern}" for pattern in _SYSCTLS]):
        with suppress(OSError):
            values[name] = Path(name).read_text()
    return values


def _write_sysctls(values: dict[str, str]) -> None:
    for path, value in values.items():
        with suppress(OSError):
            if Path(path).read_text() != value:
                Path(path).write_text(value)


def _matches(patterns: Collection[str]) -> list[str]:
    return [str(path) for pattern in patterns for path in sorted(Path("/").glob(pattern.lstrip("/")))]


def _has_user() -> bool:
    return any(entry.pw_name == _USER for entry in pwd.getpwall())


def _succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True, check=False).returncode == 0
