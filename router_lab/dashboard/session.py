"""One browser's WebSocket: pushes what changes, and answers what it asks.

To the browser go {"lab"} once, then any of {"absence", "nodes", "sessions_down", "toggles", "faults",
"trace", "events"}, and {"id", "answer"} or {"id", "error"} for each {"id", "ask", …} of its own.
"""

from __future__ import annotations

import asyncio
import logging
from contextlib import suppress
from dataclasses import asdict
from typing import Annotated, Any, Literal

from aiohttp import WSMsgType, web
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from router_agent.control import grammar
from router_agent.control.display import event_text, render
from router_agent.core.engine import EBGP, IBGP
from router_lab.dashboard.bgp import is_of, session_rows
from router_lab.dashboard.lab import LiveLab
from router_lab.dashboard.node import NOT_ROUTING, NodeWatch, Power
from router_lab.dashboard.tree import tree_of
from router_lab.errors import LabError
from router_lab.observe import bgp_paths
from router_lab.observe.daemons import READERS
from router_lab.scenarios import Flow
from router_lab.topology import Daemon, Plan
from router_lab.topology.families import Family, family_of, label

_PUSH_SECONDS = 0.1
_MOST_ROWS = 500
_MOST_QUESTIONS = 64  # that wait for an answer
_MAY_BE_BGP = (EBGP, IBGP, "bgp", "bird")  # a route's source: the agent's, or the kernel's for FRR and BIRD
_OSPF6 = "ospf6"  # the agent's name for OSPFv3
_ELSEWHERE = {
    "monitor": "The feed shows this router's packets and events.",
    "exit": "There is nothing to leave.",
}

logger = logging.getLogger(__name__)


class _Question(BaseModel):
    id: int


class _Trace(_Question):
    ask: Literal["trace"]
    flow: tuple[str, str] | None
    family: Family | None = None  # None: the lab's first


class _Toggle(_Question):
    ask: Literal["toggle"]
    toggle: int = Field(ge=0)
    on: bool


class _Announce(_Question):
    ask: Literal["announce"]
    node: str
    prefix: str = Field(max_length=100)


class _Restore(_Question):
    ask: Literal["restore"]


class _Table(_Question):
    ask: Literal["table"]
    node: str
    table: Literal["neighbors", "bgp", "routing_table", "database", "spf"]
    family: Family | None = None


class _Line(_Question):
    ask: Literal["run", "hints"]
    node: str
    line: str = Field(max_length=4000)


class _Inbox(_Question):
    ask: Literal["inbox"]
    node: str
    after: float  # the time of the last message that the console shows


_Any = _Trace | _Toggle | _Announce | _Restore | _Table | _Line | _Inbox
_QUESTIONS: TypeAdapter[_Any] = TypeAdapter(Annotated[_Any, Field(discriminator="ask")])


class Session:
    def __init__(self, lab: LiveLab, socket: web.WebSocketResponse) -> None:
        self._lab, self._socket = lab, socket
        self._told: dict[str, Any] = {}
        self._last_event = 0

    async def run(self) -> None:
        await self._send({"lab": self._lab.description()})
        tasks = {asyncio.create_task(self._push())}
        try:
            async for message in self._socket:
                if message.type is not WSMsgType.TEXT or len(tasks) > _MOST_QUESTIONS:
                    break
                tasks.add(task := asyncio.create_task(self._reply(_QUESTIONS.validate_json(message.data))))
                task.add_done_callback(tasks.discard)
        except ValidationError:
            await self._socket.close(code=1008, message=b"That is no question of the dashboard's.")
        finally:
            for task in tasks:
                task.cancel()

    async def _send(self, message: dict[str, Any]) -> None:
        with suppress(ConnectionError):  # `run` ends on it
            await self._socket.send_json(message)

    async def _push(self) -> None:
        while True:
            await self._push_changes()
            await asyncio.sleep(_PUSH_SECONDS)

    async def _push_changes(self) -> None:
        told, self._told = self._told, self._lab.state()
        changes = {key: value for key, value in self._told.items() if key not in told or told[key] != value}
        if events := self._lab.feed.after(self._last_event):
            changes["events"], self._last_event = events, events[-1]["number"]
        if changes:
            await self._send(changes)

    async def _reply(self, question: _Any) -> None:
        try:
            reply = {"answer": await self._answer(question)}
        except (LabError, grammar.NotUnderstood) as error:
            reply = {"error": str(error)}
        except Exception as error:  # or the page would wait for ever
            logger.exception("The dashboard could not answer %s", question)
            reply = {"error": f"That failed: {error!r}. The terminal of `routerlab ui` has the details."}
        if isinstance(question, _Trace | _Toggle | _Announce | _Restore):
            await self._push_changes()  # the page then has a request's effect by the time it has the answer
        await self._send({"id": question.id, **reply})

    async def _answer(self, question: _Any) -> Any:
        lab = self._lab
        match question:
            case _Trace(flow=ends):
                if ends and self._node(ends[0]) is self._node(ends[1]):
                    raise LabError("A path needs two different nodes.")
                return lab.monitor.choose(ends and Flow(*ends, family=self._view(question.family).family))
            case _Toggle():
                if question.toggle >= len(lab.toggles.offered):
                    raise LabError("There is no such fault.")
                return await asyncio.shield(
                    asyncio.wrap_future(lab.toggles.switch(question.toggle, question.on))
                )
            case _Announce():
                number = lab.toggles.offer_announcement(self._node(question.node).node, question.prefix)
                return await asyncio.shield(asyncio.wrap_future(lab.toggles.switch(number, True)))
            case _Restore():
                return await asyncio.shield(asyncio.wrap_future(lab.toggles.restore_all()))
            case _Table():
                return await self._table(
                    self._view(question.family), self._node(question.node), question.table
                )
            case _Inbox():
                inbox = (await _ask_agent(self._node(question.node), "messages"))["data"]
                fresh = (row for row in inbox if row["time"] > question.after)
                return [{"time": row["time"], "text": event_text(row | {"kind": "message"})} for row in fresh]
            case _Line(ask="hints"):
                words, begun = grammar.split_unfinished(question.line)
                return {"begun": begun, "words": grammar.hints(words, begun)}
            case _Line():
                return await self._run(self._node(question.node), question.line)

    def _node(self, name: str) -> NodeWatch:
        if name not in self._lab.nodes:
            raise LabError("There is no such node.")
        return self._lab.nodes[name]

    def _view(self, family: Family | None) -> Plan:
        plan = self._lab.plan
        if family not in (None, *plan.families):
            raise LabError("The lab has no such family.")
        return plan.in_family(family or plan.family)

    async def _table(self, view: Plan, watch: NodeWatch, table: str) -> dict[str, Any]:
        _require_power(watch)
        is_foreign = watch.node.daemon is not Daemon.AGENT
        reply: dict[str, Any]
        if table == "bgp":
            reply = await self._bgp(view, watch)
        elif is_foreign and table == "neighbors":
            reply = {
                "data": self._lab.neighbors_in(view, watch.node.name),
                "message": _why_no_neighbors(watch),
            }
        elif is_foreign and table == "routing_table":
            reply = {"data": self._kernel_routes(view, watch), "message": "No routes."}
        else:
            reply = _of_one_family(view, watch.node.name, await _ask_agent(watch, table))
        if table == "spf":
            return tree_of(view, reply)
        rows = reply["data"] or []
        shown = rows[:_MOST_ROWS]
        if table == "routing_table" and watch.seen.sessions:
            best = {str(path.prefix): path.as_path for path in await _bgp_paths(view, watch) if path.is_best}
            for row in shown:
                row["as_path"] = best.get(row["destination"]) if row["source"] in _MAY_BE_BGP else None
        return {**reply, "data": shown, "left_out": len(rows[_MOST_ROWS:])}

    async def _bgp(self, view: Plan, watch: NodeWatch) -> dict[str, Any]:
        name = watch.node.name
        if watch.seen.state == NOT_ROUTING:
            raise LabError(f"{name} is not routing.")
        paths = sorted(await _bgp_paths(view, watch), key=lambda path: (path.prefix, not path.is_best))
        return {
            "sessions": session_rows(view, name, watch.seen.sessions),
            "data": [asdict(path) | {"prefix": str(path.prefix)} for path in paths],
            "message": "It has learned no path.",
        }

    def _kernel_routes(self, view: Plan, watch: NodeWatch) -> list[dict[str, Any]]:
        return [
            {
                "destination": str(prefix),
                "source": route.origin,
                "next_hops": [
                    {"address": hop.gateway and str(hop.gateway), "interface": hop.interface}
                    for hop in sorted(route.hops, key=str)
                ],
            }
            for prefix, (route, *_) in sorted(
                self._lab.monitor.kernel_routes(watch.node.name, view.family).items()
            )
        ]

    async def _run(self, watch: NodeWatch, line: str) -> str:
        """The line is parsed here, and only a request of the control protocol reaches the node."""
        command, args = grammar.parse(grammar.split(line) or ["help"])
        if command == "help":
            return render(command, {"data": [row for row in grammar.listed() if row[0] not in _ELSEWHERE]})
        if command in _ELSEWHERE:
            return _ELSEWHERE[command]
        reply = await _ask_agent(watch, command, args)
        if not reply["success"]:
            raise LabError(reply["message"])
        lines = (await asyncio.to_thread(render, command, reply)).split("\n")
        more = len(lines) - _MOST_ROWS
        return "\n".join(lines[:_MOST_ROWS] + [f"… and {more:,} more lines"] * (more > 0))


def _of_one_family(view: Plan, name: str, reply: dict[str, Any]) -> dict[str, Any]:
    """The agent's tables hold both."""
    sessions = {str(each.remote.address) for each in view.sessions_of(name)}

    def is_shown(row: dict[str, Any]) -> bool:
        if "protocol" in row:
            return view.family is (Family.IPV6 if row["protocol"] == _OSPF6 else Family.IPV4)
        return is_of(view, address := row.get("destination") or row["ip_address"]) or address in sessions

    if not view.families[1:]:
        return reply
    shown = {key: list(filter(is_shown, reply.get(key) or ())) for key in ("data", "disagreements")}
    return reply | shown | {"message": f"There is nothing in {label(view.family)}."}


async def _bgp_paths(view: Plan, watch: NodeWatch) -> list[bgp_paths.BgpPath]:
    if watch.node.daemon is Daemon.AGENT:
        paths = bgp_paths.of_agent((await _ask_agent(watch, "bgp_routes")).get("data") or ())
        return [path for path in paths if family_of(path.prefix) is view.family]
    return await asyncio.to_thread(watch.bgp_paths, view)


def _why_no_neighbors(watch: NodeWatch) -> str:
    if watch.node.daemon not in READERS:
        return "The lab cannot ask this daemon for its neighbours."
    return f"{watch.node.name} is not routing." if watch.seen.state == NOT_ROUTING else "No neighbours."


def _require_power(watch: NodeWatch) -> None:
    if watch.seen.power is not Power.UP:
        raise LabError(f"{watch.node.name} is {watch.seen.power}.")


async def _ask_agent(watch: NodeWatch, command: str, args: object = None) -> dict[str, Any]:
    _require_power(watch)
    if watch.node.daemon is not Daemon.AGENT:
        raise LabError(f"{watch.node.name} does not run the agent. `routerlab ssh` opens a shell there.")
    reply: dict[str, Any] | None = await asyncio.wrap_future(watch.ask(command, args))
    if reply is None:
        raise LabError(f"The agent on {watch.node.name} is not running.")
    return reply
