"""Reports a node's state and its agent's events, and passes commands to that agent.

The argument is JSON: `interfaces`, and `socket`, the agent's or null. It prints, at least once a second:

{"now": time, "carrier": {interface: bool}, "neighbors": rows or null while it does not route, "events": […]}

and answers {"id", "command", "args"} with {"id", "reply"}. It ends with its input.
"""

import contextlib
import fcntl
import json
import socket
import struct
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

LOOK_SECONDS, REPORT_SECONDS, ASK_SECONDS = 0.15, 1.0, 2.0
ANSWER_SECONDS, QUICK_ANSWER_SECONDS = 20.0, 2.0
MOST_EVENTS = 300  # between two looks
SIOCGIFFLAGS, IFF_RUNNING = 0x8913, 0x40
IFREQ = struct.Struct("16sH22x")

printing = threading.Lock()


def say(**message: Any) -> None:
    with printing:
        print(json.dumps(message, separators=(",", ":")), flush=True)


def has_carrier(any_socket: socket.socket, interface: str) -> bool:
    try:
        request = IFREQ.pack(interface.encode(), 0)
        return bool(IFREQ.unpack(fcntl.ioctl(any_socket, SIOCGIFFLAGS, request))[1] & IFF_RUNNING)
    except OSError:
        return False


class Agent:
    def __init__(self, path: str) -> None:
        self._path = path
        self.events: deque[Any] = deque(maxlen=MOST_EVENTS)
        self.neighbors: Any = None
        self._stirred = threading.Event()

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
                    self.events.append(event)
                if event.get("kind") != "packet":
                    self._stirred.set()
            self._stirred.set()
            time.sleep(0.3)

    def follow_neighbors(self) -> None:
        while True:
            self._stirred.clear()
            status = self.ask("status")
            reply = self.ask("neighbors") if status and status["data"]["is_running"] else None
            self.neighbors = reply and reply["data"]
            time.sleep(LOOK_SECONDS)
            self._stirred.wait(ASK_SECONDS)


def report(interfaces: list[str], agent: Agent) -> None:
    any_socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    told, due = None, 0.0
    while True:
        time.sleep(LOOK_SECONDS)
        carrier = {name: has_carrier(any_socket, name) for name in interfaces}
        state = {"carrier": carrier, "neighbors": agent.neighbors}
        events = [agent.events.popleft() for _ in range(len(agent.events))]
        if events or state != told or time.monotonic() >= due:
            told, due = state, time.monotonic() + REPORT_SECONDS
            say(now=time.time(), events=events, **state)


def main(job: dict[str, Any]) -> None:
    def answer(request: dict[str, Any]) -> None:
        say(id=request["id"], reply=agent.ask(request["command"], request["args"], ANSWER_SECONDS))

    agent = Agent(job["socket"] or "")
    for follow in (agent.follow_events, agent.follow_neighbors) if job["socket"] else ():
        threading.Thread(target=follow, daemon=True).start()
    threading.Thread(target=report, args=(job["interfaces"], agent), daemon=True).start()
    for line in sys.stdin:
        threading.Thread(target=answer, args=(json.loads(line),), daemon=True).start()


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
