"""Keeps in touch with one node, on a thread of its own: one that is down holds up no other."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import count
from typing import Any

from testinfra.host import Host

from router_agent.control.display import event_text
from router_lab.daemons import READERS
from router_lab.dashboard.journal import Journal
from router_lab.errors import LabError
from router_lab.measure.program import Program
from router_lab.topology import Daemon, Node

_LOOK_SECONDS = 0.5
_SILENT_SECONDS = 6.0  # then a node is down. One whose connection ends is down at once.


class Power(StrEnum):
    UNKNOWN = "connecting"
    UP = "up"
    DOWN = "down"


@dataclass(frozen=True, slots=True)
class Sight:
    """A node as it was last seen."""

    power: Power = Power.UNKNOWN
    carrier: Mapping[str, bool] = field(default_factory=dict)
    neighbors: Sequence[Mapping[str, Any]] | None = None  # as the agent's command gives them; None: no daemon


class NodeWatch:
    def __init__(self, node: Node, host: Host, journal: Journal, patience: float) -> None:
        self.node, self._host, self._journal = node, host, journal
        self.sight = Sight()
        self._silent_seconds = _SILENT_SECONDS * patience
        self._heard_at = 0.0
        self._program: Program | None = None
        self._asked: dict[int, Future[Any]] = {}
        self._numbers = count()

    def run(self, ending: threading.Event) -> None:
        while not ending.is_set():
            with suppress(LabError):
                self._listen(ending)
            self._see(Sight(Power.DOWN))
            for number in list(self._asked):
                self._answer(number, None)
            ending.wait(_LOOK_SECONDS)

    def ask(self, command: str, args: object = None) -> Future[Any]:
        """The agent's reply, or None if it gives none."""
        number, future = next(self._numbers), Future[Any]()
        self._asked[number] = future
        if program := self._program:
            program.tell({"id": number, "command": command, "args": args})
        else:
            self._answer(number, None)
        return future

    def _listen(self, ending: threading.Event) -> None:
        node, is_agent = self.node, self.node.daemon is Daemon.AGENT
        socket = node.routing.control.socket if node.routing and is_agent else None
        job = {"interfaces": [own.name for own in node.interfaces], "socket": socket}
        program = self._program = Program(self._host, "reporter", job, self._hear, f"{__package__}.on_node")
        self._heard_at = time.monotonic() + self._silent_seconds  # fifty may be starting at once
        try:
            while not ending.wait(_LOOK_SECONDS):
                program.require_running()
                if time.monotonic() > self._heard_at + self._silent_seconds:
                    self._host.backend.close()  # which also frees whoever else waits for this node
                    return
                if not is_agent and node.daemon in READERS:
                    self._foreign_neighbors()
        finally:
            self._program = None
            program.close()

    def _foreign_neighbors(self) -> None:
        """Other daemons tell of no events, so they are asked."""
        rows = None
        with suppress(LabError):
            rows = [
                {"router_id": str(n.router_id), "ip_address": str(n.address)}
                | {"name": n.name, "interface": n.interface, "state": n.state}
                for n in READERS[self.node.daemon].neighbors(self._host)
            ]
        self._see(replace(self.sight, neighbors=rows))

    def _hear(self, message: dict[str, Any]) -> None:
        self._heard_at = time.monotonic()
        if "reply" in message:
            self._answer(message["id"], message["reply"])
            return
        for event in message["events"]:
            words = event_text(event)
            age, periodic = message["now"] - event["time"], event.get("periodic", False)
            self._journal.add(self.node.name, event["kind"], words, age=age, periodic=periodic)
        neighbors = message["neighbors"] if self.node.daemon is Daemon.AGENT else self.sight.neighbors
        self._see(Sight(Power.UP, message["carrier"], neighbors))

    def _see(self, sight: Sight) -> None:
        if {self.sight.power, sight.power} == {Power.UP, Power.DOWN}:
            self._journal.add(self.node.name, "link", f"{self.node.name} is {sight.power}")
        self.sight = sight

    def _answer(self, number: int, reply: object) -> None:
        with suppress(KeyError, InvalidStateError):  # it was answered, or given up, meanwhile
            self._asked.pop(number).set_result(reply)
