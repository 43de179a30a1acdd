"""Reads the sessions and timers of BIRD's protocols."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator

from testinfra.host import Host

from router_lab.observe.daemons.bird import BirdReader, show
from router_lab.observe.sessions.state import Circuit, DaemonState, Heard, Session, Timers
from router_lab.remote.ssh import output_of

# BIRD's defaults.
_LONGEST_ERROR_WAIT = 300
_RIP_UPDATE, _RIP_TIMEOUT = 30, 180
_BABEL = Timers(hold_down=16, expiry=56)
_TICK = 1  # OSPF does its work once in so many seconds


def read(host: Host) -> DaemonState:
    parts: list[DaemonState] = []
    # Each protocol begins with a line that is not indented: its name, kind, table and state.
    for block in re.split(r"\n(?=\S)", show(host, "protocols all")):
        match block.split()[:4]:
            case [_, "BGP", _, _]:
                parts += _bgp(block)
            case [name, "OSPF", _, "up"]:
                parts += _ospf(host, name, "OSPFv3" if "Channel ipv6" in block else "OSPF")
            case [name, "BFD", _, "up"]:
                parts += _bfd(host, name)
            case [_, "RIP", _, "up"]:
                parts.append(_rip(output_of(host, "cat /etc/bird/bird.conf")))
            case [_, "Babel", _, "up"]:
                parts.append(DaemonState(timers=_BABEL))
    return DaemonState.of(parts)


def _fields(block: str) -> dict[str, str]:
    return dict(re.findall(r"^\s+([^:\n]+): +(.*?) *$", block, re.MULTILINE))


def _named(protocol: str) -> str:
    return shlex.quote(f"'{protocol}'")


def _bgp(block: str) -> Iterator[DaemonState]:
    fields = _fields(block)
    state, error = fields.get("BGP state", "Down"), fields.get("Last error")
    if "Neighbor address" not in fields or (state == "Down" and not error):  # a range, or `disabled`
        return
    is_up, peer = state == "Established", fields["Neighbor address"].partition("%")[0]
    session = Session("BGP", peer, is_up, f"{state} ({error})" if error and not is_up else state)
    hold = float(fields.get("Hold timer", "0").rpartition("/")[2])
    yield DaemonState(sessions=(session,), timers=Timers(_TICK, max(hold, _LONGEST_ERROR_WAIT)))


def _ospf(host: Host, name: str, protocol: str) -> Iterator[DaemonState]:
    heard = re.findall(
        r"^([0-9.]+)\s+\d+\s+(\S+?)/.*\s(\S+)\s+\S+\s*$",
        show(host, f"ospf neighbors {_named(name)}"),
        re.MULTILINE,
    )
    for block in show(host, f"ospf interface {_named(name)}").split("\nInterface ")[1:]:
        interface, fields = block.split()[0], _fields(block)
        if "(stub)" in fields["State"]:
            continue
        hello, dead = int(fields["Hello timer"]), int(fields["Dead timer"])
        settings = f"area {fields['Area'].split()[0]}, hello {hello} s, dead {dead} s, {fields['Type']}"
        theirs = frozenset(Heard(name, state) for name, state, on in heard if on == interface)
        circuit = Circuit(protocol, interface, theirs, settings, fields["State"] == "Waiting")
        timers = Timers(BirdReader.hold_down_seconds + _TICK, dead + hello)
        yield DaemonState(circuits=(circuit,), timers=timers)


def _bfd(host: Host, name: str) -> Iterator[DaemonState]:
    for row in map(str.split, show(host, f"bfd sessions {_named(name)}").splitlines()):
        if len(row) > 2 and row[2] in ("Up", "Down", "Init"):
            yield DaemonState(sessions=(Session("BFD", row[0], row[2] == "Up", row[2]),))


def _rip(configuration: str) -> DaemonState:
    """BIRD does not show these timers, so they are taken from its file."""

    def longest(name: str, default: int) -> int:
        return max(map(int, re.findall(rf"\b{name}\s+time\s+(\d+)", configuration)), default=default)

    timers = Timers(hold_down=longest("update", _RIP_UPDATE), expiry=longest("timeout", _RIP_TIMEOUT))
    return DaemonState(timers=timers)
