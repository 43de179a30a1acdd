"""Keeps in touch with one node, on a thread of its own: one that is down holds up no other."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import count
from math import inf
from typing import Any

from testinfra.host import Host

from router_agent.control.display import event_text
from router_agent.core.settings import Config
from router_lab.dashboard import bgp
from router_lab.dashboard.feed import Feed
from router_lab.dashboard.neighbors import neighbors_of
from router_lab.errors import LabError
from router_lab.failover.faults.scripts import TABLE
from router_lab.observe import bgp_paths
from router_lab.observe.daemons import READERS, UNITS
from router_lab.remote.program import Program
from router_lab.remote.ssh import output_of
from router_lab.topology import Daemon, Node, Plan

_LOOK_SECONDS = 0.5
_SILENT_SECONDS = 6.0  # then a node is down. One whose connection ends is down at once.


class Power(StrEnum):
    UNKNOWN = "connecting"
    UP = "up"
    DOWN = "down"


class Routing(StrEnum):
    UNKNOWN = "unknown"  # also of a node with no daemon
    ON = "on"
    DISABLED = "disabled"  # the agent runs, and was told not to route
    STOPPED = "stopped"  # the daemon does not answer


NOT_ROUTING = "not routing"


@dataclass(frozen=True, slots=True)
class NodeState:
    """A node as it was last seen."""

    power: Power = Power.UNKNOWN
    carrier: Mapping[str, bool] = field(default_factory=dict)
    macs: Mapping[str, str] = field(default_factory=dict)
    fault_rules: str = ""  # as nft lists them
    routing: Routing = Routing.UNKNOWN
    neighbors: Sequence[Mapping[str, Any]] = ()  # as the agent's command gives them
    sessions: Sequence[bgp.SessionState] = ()

    @property
    def state(self) -> str:
        return NOT_ROUTING if self.routing in (Routing.DISABLED, Routing.STOPPED) else self.power


class NodeWatch:
    """A daemon other than the agent tells of no events, so it is asked every `poll_seconds`."""

    def __init__(
        self, plan: Plan, node: Node, host: Host, feed: Feed, slowdown: float, poll_seconds: float
    ) -> None:
        self._plan, self.node, self._host, self._feed = plan, node, host, feed
        self.seen = NodeState()
        self._silent_seconds = _SILENT_SECONDS * slowdown
        self._heard_at = 0.0
        self._poll_seconds = poll_seconds
        self._polled: dict[str, Any] = {}  # what the reporter would say of an agent
        self._polling_since = inf
        self._program: Program | None = None
        self._asked: dict[int, Future[Any]] = {}
        self._numbers = count()

    def run(self, ending: threading.Event) -> None:
        while not ending.is_set():
            with suppress(LabError):
                self._listen(ending)
            self._see(NodeState(Power.DOWN, macs=self.seen.macs))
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

    def bgp_paths(self, view: Plan) -> list[bgp_paths.BgpPath]:
        """This waits for the node. Raises LabError if the daemon does not answer."""
        return bgp_paths.bgp_paths(view.nodes[self.node.name], self._host)

    def _listen(self, ending: threading.Event) -> None:
        node, is_agent = self.node, self.node.daemon is Daemon.AGENT
        socket = (node.routing or Config()).control.socket if is_agent else None
        job = {"interfaces": [own.name for own in node.interfaces], "socket": socket, "table": TABLE}
        self._polled, poll_at = {}, 0.0
        program = self._program = Program(self._host, "reporter", job, self._hear, f"{__package__}.on_node")
        self._heard_at = time.monotonic() + self._silent_seconds  # fifty may be starting at once
        try:
            while not ending.wait(_LOOK_SECONDS):
                program.require_running()
                if time.monotonic() > self._heard_at + self._silent_seconds:
                    self._host.backend.close()  # which also frees whoever else waits for this node
                    return
                if node.runs_daemon and not is_agent and time.monotonic() >= poll_at:
                    self._polling_since = time.monotonic()
                    self._polled = self._poll()
                    self._polling_since, poll_at = inf, time.monotonic() + self._poll_seconds
        finally:
            self._program = None
            program.close()

    def _poll(self) -> dict[str, Any]:
        try:
            if self.node.daemon not in READERS:
                output_of(self._host, "systemctl is-active %s", UNITS[self.node.daemon])
                return {"routing": Routing.ON}
            rows, sessions = neighbors_of(self._plan, self.node, self._host)
        except LabError:
            return {"routing": Routing.STOPPED}
        return {"routing": Routing.ON, "neighbors": rows, "sessions": sessions}

    def _hear(self, message: dict[str, Any]) -> None:
        self._heard_at = time.monotonic()
        if "reply" in message:
            self._answer(message["id"], message["reply"])
            return
        for event in message["events"]:
            words = event_text(event)
            age, periodic = message["now"] - event["time"], event.get("periodic", False)
            self._feed.add(self.node.name, event["kind"], words, age=age, periodic=periodic)
        is_frozen = time.monotonic() > self._polling_since + self._silent_seconds
        message["sessions"] = bgp.of_agent(message["sessions"])
        told: dict[str, Any] = message | ({"routing": Routing.STOPPED} if is_frozen else self._polled)
        carrier = told["carrier"]
        # FRR's RIP goes on listing a neighbour when the cable is out.
        neighbors = [row for row in told["neighbors"] if carrier.get(row["interface"], True)]
        self._see(
            NodeState(
                Power.UP,
                carrier,
                told["macs"],
                told["fault_rules"],
                Routing(told["routing"]),
                neighbors,
                told["sessions"],
            )
        )

    def _see(self, seen: NodeState) -> None:
        if {self.seen.power, seen.power} == {Power.UP, Power.DOWN}:
            self._feed.add(self.node.name, "link", f"{self.node.name} is {seen.power}")
        if self.node.daemon is not Daemon.AGENT:  # which tells of them itself
            for words in bgp.changes(self.seen.sessions, seen.sessions):
                self._feed.add(self.node.name, "log", words)
        self.seen = seen

    def _answer(self, number: int, reply: object) -> None:
        with suppress(KeyError, InvalidStateError):  # it was answered, or given up, meanwhile
            self._asked.pop(number).set_result(reply)
