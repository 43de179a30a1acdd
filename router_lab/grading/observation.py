"""What the nodes' kernels say. Root reads it with the node's own tools, which a submission cannot change."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from router_lab.errors import LabError
from router_lab.observe import kernel
from router_lab.observe.bgp_paths import BgpPath, bgp_paths
from router_lab.observe.checks import KernelTable
from router_lab.observe.daemons import UNITS
from router_lab.observe.sessions import Session, daemon_state
from router_lab.remote.ssh import TIMEOUT_SECONDS, Hosts, output_of
from router_lab.topology import Daemon, Plan
from router_lab.topology.families import Address, Family, default_route

_MOST_BYTES = 2_000_000  # of what a submission can swell
_LOG_ENTRIES, _LOG_LINES, _LOG_COLUMNS = 100, 30, 300  # how many are read, and how much is shown
_FRR_SUPERVISORS = ("frrinit.sh", "watchfrr", "watchfrr.sh")
_MEMORY = (
    "cat $(find /sys/fs/cgroup$(systemctl show --value --property ControlGroup %s) -name cgroup.procs)"
    " | sed 's|.*|/proc/&/smaps_rollup|' | xargs grep -hsE '^(Pss|SwapPss):' || true"
)


class Sent(NamedTuple):
    packets: int
    bytes: int


def printable(text: str) -> str:
    """A submission's output, with nothing in it that a terminal would obey."""
    plain = re.sub(r"\x1b\[[0-9;]{0,20}[mK]", "", text).expandtabs()
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in plain).strip()


def own_log(entries: Iterable[Mapping[str, Any]], daemon: Daemon) -> str:
    """The journal's entries without those of FRR's start-up scripts, and BIRD's second copy of each error."""
    lines = []
    for entry in entries:
        sender, message = entry.get("SYSLOG_IDENTIFIER"), entry.get("MESSAGE") or "(a line that is too long)"
        text = message if isinstance(message, str) else bytes(message).decode(errors="replace")
        if daemon is Daemon.FRR:
            lines += [] if sender in _FRR_SUPERVISORS else [f"{sender}: {text}"]
        elif daemon is not Daemon.BIRD or entry.get("_TRANSPORT") != "stdout":
            lines += text.splitlines()
    return printable("\n".join(line[:_LOG_COLUMNS] for line in lines[-_LOG_LINES:]))


class Observer:
    """Each method raises LabError if the node does not answer."""

    def __init__(self, plan: Plan, hosts: Hosts) -> None:
        self._plan, self._hosts = plan, hosts
        self._log_began: dict[str, str] = {}  # by the node's own clock

    def attempt(self, node: str, command: str, seconds: float = TIMEOUT_SECONDS) -> str | None:
        """Run a command. If it fails, the end of what it printed."""
        done = self._hosts[node].backend.run(command, timeout=seconds)
        output = printable((done.stdout_bytes + done.stderr_bytes)[-4200:].decode(errors="replace"))
        return (output or f"exit status {done.rc}") if done.rc else None

    def systemctl(self, node: str, verb: str) -> str | None:
        return self.attempt(node, f"systemctl {verb} {self._unit(node)}", 2 * TIMEOUT_SECONDS)

    def prepare(self, node: str) -> None:
        """Leave the daemon stopped, but have it start after a reboot. Its log begins here."""
        command = "systemctl daemon-reload && systemctl stop %s && systemctl -q enable %s && date +%%s.%%6N"
        self._log_began[node] = output_of(self._hosts[node], command, *[self._unit(node)] * 2).strip()

    def routes(self, node: str, family: Family) -> KernelTable:
        try:
            return kernel.usable_routes(self._json(node, f"-{default_route(family).version} route"), family)
        except (ValueError, KeyError):
            raise LabError(f"{node}: its routes are too many, or of a kind that cannot be judged.") from None

    def sent(self, node: str) -> dict[str, Sent]:
        """The counters of the node's links."""
        try:
            counters = {row["ifname"]: row["stats64"]["tx"] for row in self._json(node, "-stats link")}
            own = {end.name: counters[end.name] for end in self._plan.nodes[node].interfaces}
        except (ValueError, KeyError):
            raise LabError(f"{node}: its interfaces are no longer those of the lab.") from None
        return {name: Sent(counter["packets"], counter["bytes"]) for name, counter in own.items()}

    def megabytes(self, node: str) -> float:
        """The proportional set size of all processes of the daemon's service."""
        rows = output_of(self._hosts[node], _MEMORY, self._unit(node))
        return sum(map(int, re.findall(r"\d+", rows))) * 1024 / 1e6

    def unanswered(self, node: str, addresses: Sequence[Address], source: Address | None) -> list[str]:
        return sorted(kernel.unanswered(self._hosts[node], map(str, addresses), source))

    def sessions(self, node: str) -> Sequence[Session]:
        """As its daemon tells them. One that does not answer has none."""
        with suppress(LabError):
            return daemon_state(self._plan.nodes[node], self._hosts[node]).sessions
        return ()

    def bgp_paths(self, node: str, family: Family) -> list[BgpPath]:
        return bgp_paths(self._plan.in_family(family).nodes[node], self._hosts[node])

    def log(self, node: str) -> str:
        """The last lines of the daemon's own processes. It is empty if the node does not answer."""
        with suppress(LabError, ValueError, TypeError):
            if began := self._log_began.get(node):
                fields = "--output-fields=MESSAGE,SYSLOG_IDENTIFIER,_TRANSPORT"
                # Unlike `--unit`, this match leaves out what systemd says about the unit.
                match = f"--since=@{began} _SYSTEMD_UNIT={self._unit(node)}"
                text = self._text(node, f"journalctl -q -o json {fields} --reverse -n {_LOG_ENTRIES} {match}")
                entries = map(json.loads, reversed(text.split("\n")[:-1]))
                return own_log(entries, self._plan.nodes[node].daemon)
        return ""

    def _unit(self, node: str) -> str:
        return UNITS[self._plan.nodes[node].daemon]

    def _text(self, node: str, command: str) -> str:
        output: bytes = self._hosts[node].backend.run(f"{command} | head -c {_MOST_BYTES}").stdout_bytes
        return output.decode(errors="replace")

    def _json(self, node: str, what: str) -> Any:
        return kernel.parsed(self._text(node, f"ip -json {what}"))
