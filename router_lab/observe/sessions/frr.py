"""Reads the sessions and timers of whichever of FRR's daemons run."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

from testinfra.host import Host

from router_lab.errors import LabError
from router_lab.observe.sessions.state import Circuit, DaemonState, Heard, Session, Timers

_Parts: TypeAlias = Iterator[DaemonState]
_ECHOED = re.compile(r"^\S+# show (.*)", re.MULTILINE)
# Those that run, and then those that are switched on and that this release of FRR has.
_WHICH_DAEMONS = r"""vtysh -c 'show daemons' || exit
for name in $(sed -n 's/^\([a-z0-9]*d\)=yes.*/\1/p' /etc/frr/daemons); do
  if [ -x /usr/lib/frr/$name ]; then echo $name; fi
done"""
_ISIS_LSP_GENERATION = 30  # FRR's default, which it does not show
_OSPF6_HOLD_DOWN = 5
# The lab reads no sessions of these, so it goes by their default timers.
_UNREAD = {
    "ripngd": Timers(hold_down=45, expiry=180),
    "babeld": Timers(hold_down=16, expiry=56),
    "eigrpd": Timers(hold_down=5, expiry=15),
    "fabricd": Timers(hold_down=30, expiry=30),
}


def read(host: Host) -> DaemonState:
    running, _, enabled = _output(host, _WHICH_DAEMONS).partition("\n")
    if missing := [name for name in enabled.split() if name not in running.split()]:
        raise LabError(f"{host.backend.hostname}: FRR's {missing[0]} does not run.")
    asked = [_DAEMONS[name] for name in running.split() if name in _DAEMONS]
    commands = ["running-config", *(command for _, *some in asked for command in some)]
    words = [word for each in commands for word in ("-c", f"show {each}")]
    _, *pieces = _ECHOED.split(_output(host, shlex.join(["vtysh", "--echo", *words])))
    answers = dict(zip(pieces[::2], pieces[1::2], strict=True))
    parts = [part for parse, *some in asked for part in parse(*(answers[command] for command in some))]
    in_use = re.findall(r"^router (\w+)", answers["running-config"], re.MULTILINE)
    unread = [_UNREAD[daemon] for name in in_use if (daemon := f"{name.removeprefix('open')}d") in _UNREAD]
    return DaemonState.of([*parts, *(DaemonState(timers=timers) for timers in unread)])


def _output(host: Host, command: str) -> str:
    result = host.run("%s %s %s", "sh", "-c", command)
    if result.rc:
        cause = (result.stderr or result.stdout).strip().rpartition("\n")[2]
        raise LabError(f"{host.backend.hostname}: FRR does not answer: {cause}")
    return str(result.stdout)


def _json(answer: str) -> Any:
    """A daemon whose protocol is not configured answers with a sentence, or with nothing."""
    return json.loads(answer) if answer.lstrip().startswith(("{", "[")) else {}


def _bgp(neighbors: str) -> _Parts:
    for peer, row in _json(neighbors).items():
        if not isinstance(row, dict) or row.get("adminShutDown"):
            continue
        is_up = row["bgpState"] == "Established"
        error = None if is_up else row.get("lastNotificationReason") or row.get("lastResetDueTo")
        address = row.get("bgpNeighborAddr", "")  # of a neighbour that is named by its interface
        session = Session(
            "BGP",
            address if ":" in address else peer,
            is_up,
            row["bgpState"] + (f" ({error})" if error else ""),
        )
        timers = Timers(
            hold_down=1 + row.get("minBtwnAdvertisementRunsTimerMsecs", 0) / 1000,
            silence=max(row["bgpTimerHoldTimeMsecs"] / 1000, row.get("connectRetryTimer", 0)),
        )
        yield DaemonState(sessions=(session,), timers=timers)


def _ospf(general: str, interfaces: str, neighbors: str) -> _Parts:
    process = _json(general)
    spf = process.get("spfScheduleDelayMsecs", 0) + process.get("holdtimeMaxMsecs", 0)
    hold_down = max(spf, process.get("lsaMinIntervalMsecs", 0)) / 1000
    heard = _json(neighbors).get("neighbors", {})
    for name, row in _json(interfaces).get("interfaces", {}).items():
        if "timerDeadSecs" not in row or row.get("timerPassiveIface") or row["state"] == "Loopback":
            continue
        theirs = frozenset(
            Heard(router_id, (each.get("nbrState") or each["state"]).partition("/")[0])
            for router_id, rows in heard.items()
            for each in rows
            if each["ifaceName"].partition(":")[0] == name
        )
        hello, dead = row["timerMsecs"] / 1000, row["timerDeadSecs"]
        kind = row["networkType"].lower().replace("pointo", "point-to-")
        settings = f"area {row['area']}, hello {hello:g} s, dead {dead} s, {kind}, MTU {row['mtuBytes']}"
        circuit = Circuit("OSPF", name, theirs, settings, row["state"] == "Waiting")
        yield DaemonState(circuits=(circuit,), timers=Timers(hold_down, dead + hello))


def _ospf6(interfaces: str, neighbors: str) -> _Parts:
    heard = _json(neighbors).get("neighbors", ())
    for name, row in _json(interfaces).items():
        if not row.get("attachedToArea") or row.get("timerPassiveIface") or row["type"] == "LOOPBACK":
            continue
        theirs = frozenset(
            Heard(each["neighborId"], each["state"].replace("Twoway", "2-Way"))
            for each in heard
            if each["interfaceName"] == name
        )
        hello, dead = row["timerIntervalsConfigHello"], row["timerIntervalsConfigDead"]
        settings = f"area {row['areaId']}, hello {hello} s, dead {dead} s"
        circuit = Circuit("OSPFv3", name, theirs, settings, row["ospf6InterfaceState"] == "Waiting")
        yield DaemonState(circuits=(circuit,), timers=Timers(_OSPF6_HOLD_DOWN, dead + hello))


def _isis(interfaces: str, neighbors: str, configuration: str) -> _Parts:
    # 0000.0000.0002  eth1  1  Up  27  021a.d5ef.2240: a neighbour, once for each level.
    heard = set(re.findall(r"^ *(\S+) +(\S+) +[123] +Up\b", neighbors, re.MULTILINE))
    stated = re.findall(r"^ lsp-gen-interval (?:level-\d )?(\d+)", configuration, re.MULTILINE)
    hold_down = 1 + max(map(int, stated), default=_ISIS_LSP_GENERATION)
    for block in interfaces.split("Interface: ")[1:]:
        name, hellos = (
            block.partition(",")[0],
            re.findall(r"Hello interval: (\d+), Holddown count: (\d+)", block),
        )
        if hellos and ", Passive" not in block:
            kind = re.search(r"Type: \S+ Level: \w+", block)
            theirs = frozenset(Heard(system, "Up") for system, on in heard if on == name)
            circuit = Circuit("IS-IS", name, theirs, kind[0] if kind else "")
            silence = max(int(interval) * int(count) for interval, count in hellos)
            yield DaemonState(circuits=(circuit,), timers=Timers(hold_down, silence))


def _bfd(peers: str) -> _Parts:
    for row in _json(peers):
        if row["status"] != "shutdown":
            yield DaemonState(sessions=(Session("BFD", row["peer"], row["status"] == "up", row["status"]),))


def _rip(status: str) -> _Parts:
    if found := re.search(r"every (\d+) seconds.*?Timeout after (\d+)", status, re.DOTALL):
        yield DaemonState(timers=Timers(hold_down=1.5 * int(found[1]), expiry=int(found[2])))  # with jitter


_DAEMONS: Mapping[str, tuple[Callable[..., _Parts], *tuple[str, ...]]] = {
    "bgpd": (_bgp, "bgp neighbors json"),
    "ospfd": (_ospf, "ip ospf json", "ip ospf interface json", "ip ospf neighbor json"),
    "ospf6d": (_ospf6, "ipv6 ospf6 interface json", "ipv6 ospf6 neighbor json"),
    "isisd": (_isis, "isis interface detail", "isis neighbor", "running-config"),
    "bfdd": (_bfd, "bfd peers json"),
    "ripd": (_rip, "ip rip status"),
}
"""For each daemon, the function that reads its answers, and the `show` commands that give them."""
