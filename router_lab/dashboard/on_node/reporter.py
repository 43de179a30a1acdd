"""Reports a node's state and its agent's events, and passes commands to that agent.

The argument is JSON: `interfaces`; `socket`, the agent's or null; and `table`, where nftables has the faults.
It prints, at least once a second:

{"now": time, "carrier": {interface: bool}, "macs": {interface: address}, "fault_rules": that table as text,
 "routing": "on" | "disabled" | "stopped" | "unknown", "neighbors": rows, "sessions": BGP's rows,
 "events": […]}

and answers {"id", "command", "args"} with {"id", "reply"}. It ends with its input.
"""

import contextlib
import fcntl
import json
import socket
import struct
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

LOOK_SECONDS, REPORT_SECONDS, ASK_SECONDS = 0.15, 1.0, 2.0
ANSWER_SECONDS, QUICK_ANSWER_SECONDS = 20.0, 2.0
MOST_EVENTS = 1000  # between two looks
SIOCGIFFLAGS, IFF_RUNNING = 0x8913, 0x40
SIOCGIFHWADDR = 0x8927
IFREQ = struct.Struct("16sH6s16x")  # the name, the flags or the address's family, and the address
NETLINK_NETFILTER, NFTABLES_GROUP = 12, 1 << 6

printing = threading.Lock()


def say(**message: Any) -> None:
    with printing:
        print(json.dumps(message, separators=(",", ":")), flush=True)


def ask_interface(any_socket: socket.socket, interface: str, request: int) -> tuple[Any, ...]:
    """The fields of IFREQ, all zero for an interface that does not exist."""
    blank = IFREQ.pack(interface.encode(), 0, b"")
    try:
        return IFREQ.unpack(fcntl.ioctl(any_socket, request, blank))
    except OSError:
        return IFREQ.unpack(blank)


class FaultRules:
    def __init__(self, table: str) -> None:
        self._command = ["nft", "list", "table", *table.split()]
        self.text = ""

    def follow(self) -> None:
        """Reads the table again whenever nftables tells of a change. A machine without it has no rules."""
        with (
            contextlib.suppress(OSError),
            socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_NETFILTER) as changes,
        ):
            changes.bind((0, NFTABLES_GROUP))
            while True:
                self.text = subprocess.run(self._command, capture_output=True, text=True, check=False).stdout
                with contextlib.suppress(OSError):  # an overrun, or the end of what has arrived
                    changes.recv(1)
                    while changes.recv(1, socket.MSG_DONTWAIT):
                        pass


class Agent:
    def __init__(self, path: str) -> None:
        self._path = path
        self._events: deque[Any] = deque()
        self.state: dict[str, Any] = {"routing": "unknown", "neighbors": [], "sessions": []}
        self._changed = threading.Event()

    def _lines(self, command: str, args: Any, seconds: float | None) -> Iterator[Any]:
        with contextlib.suppress(OSError, ValueError), socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(seconds)
            connection.connect(self._path)
            connection.sendall(json.dumps({"command": command, "args": args}).encode() + b"\n")
            with connection.makefile("rb") as lines:
                yield from map(json.loads, lines)

    def ask(self, command: str, args: Any = None, seconds: float = QUICK_ANSWER_SECONDS) -> Any:
        return next(self._lines(command, args, seconds), None)

    def follow_events(self) -> None:
        while True:
            for event in self._lines("monitor", None, None):
                if "kind" in event:
                    self._events.append(event)
                if event.get("kind") != "packet":
                    self._changed.set()
            self._changed.set()
            time.sleep(0.3)

    def take_events(self) -> list[Any]:
        events = [self._events.popleft() for _ in range(len(self._events))]
        if (more := len(events) - MOST_EVENTS) > 0:
            text = f"{more} events were left out: they came too fast"
            return [{"time": events[more]["time"], "kind": "log", "text": text}, *events[more:]]
        return events

    def _rows(self, command: str) -> list[Any]:
        return (self.ask(command) or {}).get("data") or []

    def follow_neighbors(self) -> None:
        while True:
            self._changed.clear()
            status = self.ask("status")
            routing = "stopped" if status is None else "on" if status["data"]["is_running"] else "disabled"
            protocols = status["data"].get("protocols", ()) if routing == "on" else ()
            neighbors = self._rows("neighbors") if routing == "on" else []
            sessions = self._rows("bgp_summary") if "bgp" in protocols else []
            self.state = {"routing": routing, "neighbors": neighbors, "sessions": sessions}
            time.sleep(LOOK_SECONDS)
            self._changed.wait(ASK_SECONDS)


def report(interfaces: list[str], agent: Agent, rules: FaultRules) -> None:
    any_socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    told, due = None, 0.0
    while True:
        time.sleep(LOOK_SECONDS)
        carrier = {n: bool(ask_interface(any_socket, n, SIOCGIFFLAGS)[1] & IFF_RUNNING) for n in interfaces}
        macs = {n: ask_interface(any_socket, n, SIOCGIFHWADDR)[2].hex(":") for n in interfaces}
        state = {"carrier": carrier, "macs": macs, "fault_rules": rules.text, **agent.state}
        events = agent.take_events()
        if events or state != told or time.monotonic() >= due:
            told, due = state, time.monotonic() + REPORT_SECONDS
            say(now=time.time(), events=events, **state)


def main(job: dict[str, Any]) -> None:
    def answer(request: dict[str, Any]) -> None:
        say(id=request["id"], reply=agent.ask(request["command"], request["args"], ANSWER_SECONDS))

    agent, rules = Agent(job["socket"] or ""), FaultRules(job["table"])
    for follow in (agent.follow_events, agent.follow_neighbors) if job["socket"] else ():
        threading.Thread(target=follow, daemon=True).start()
    threading.Thread(target=rules.follow, daemon=True).start()
    threading.Thread(target=report, args=(job["interfaces"], agent, rules), daemon=True).start()
    for line in sys.stdin:
        threading.Thread(target=answer, args=(json.loads(line),), daemon=True).start()


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
