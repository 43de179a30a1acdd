"""What each control command does and answers. A new command is one more decorated method."""

from __future__ import annotations

import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from router_agent.config.problems import did_you_mean, shorten
from router_agent.control.rows import plain
from router_agent.engine import NextHop, Peer
from router_agent.ipv4 import dotted
from router_agent.router import Phase, Router

if TYPE_CHECKING:
    from router_agent.linux.adapter import Adapter


class Refusal(Exception):
    """The command was not carried out. The text tells the client why."""


class Agent(Protocol):
    """What the commands act on."""

    adapter: Adapter

    def start(self) -> None: ...

    def reload(self) -> None: ...


@dataclass(frozen=True, slots=True)
class Reply:
    message: str
    data: object = None  # an iterator stands for a list, and is made row by row while it is sent
    more: Mapping[str, object] = field(default_factory=dict)  # further fields, beside `data`
    success: bool = True


_Handler: TypeAlias = Callable[["Commands", object], Awaitable[Reply]]
_COMMANDS: dict[str, tuple[_Handler, str]] = {}


def _command(description: str) -> Callable[[_Handler], _Handler]:
    def register(handler: _Handler) -> _Handler:
        _COMMANDS[handler.__name__] = handler, description
        return handler

    return register


def _count(number: int, noun: str) -> str:
    return f"{number or 'No'} {noun}{'s' * (number != 1)}."


def _peer(peer: Peer) -> dict[str, str]:
    return {"ip_address": dotted(peer.address), "interface": peer.interface}


class Commands:
    def __init__(self, agent: Agent) -> None:
        self._agent = agent

    async def answer(self, command: str, args: object) -> Reply:
        if command not in _COMMANDS:
            hint = did_you_mean(command, _COMMANDS) or ' "help" lists them.'
            return Reply(f'"{shorten(command)}" is not a command.{hint}', success=False)
        try:
            return await _COMMANDS[command][0](self, args)
        except Refusal as refusal:
            return Reply(str(refusal), success=False)

    @property
    def _router(self) -> Router:
        return self._agent.adapter.router

    def _disagreements(self) -> dict[str, object]:
        found = sorted(self._router.disagreements(time.monotonic()).items())
        return {"disagreements": [{**_peer(peer), "reason": reason} for peer, reason in found]}

    def _names(self) -> dict[Peer, str | None]:
        return {neighbor.peer: neighbor.name for neighbor in self._router.engine.neighbors()}

    @_command("Whether the router is routing, and as whom")
    async def status(self, _: object) -> Reply:
        router, config = self._router, self._router.config
        running = router.phase is Phase.RUNNING
        data = {
            "is_running": running,
            "name": config.name,
            "router_id": dotted(config.router_id),
            "protocol": config.protocol,
            "cost_mode": config.cost_mode,
            "security": config.security.mode,
            "neighbors": len(router.engine.neighbors()),
            "routes": len(router.table.routes),
        }
        return Reply("Routing is on." if running else "Routing is off.", data, self._disagreements())

    @_command("The neighbours, and routers that are heard but disagree on a setting")
    async def neighbors(self, _: object) -> Reply:
        rows = [
            {
                "name": n.name,
                "router_id": dotted(n.router_id),
                **_peer(n.peer),
                "state": n.state,
                "is_alive": n.is_alive,
            }
            for n in sorted(self._router.engine.neighbors(), key=lambda neighbor: neighbor.peer)
        ]
        return Reply(_count(len(rows), "neighbour"), rows, self._disagreements())

    @_command("Every route, with its next hops and its backup")
    async def routing_table(self, _: object) -> Reply:
        table, names = self._router.table, self._names()
        routes = dict(table.routes)

        def hop(hop: NextHop) -> dict[str, str | None]:
            address = None if hop.gateway is None else dotted(hop.gateway)
            return {
                "address": address,
                "interface": hop.interface,
                "name": names.get(Peer(hop.interface, hop.gateway or 0)),
            }

        def rows() -> Iterator[dict[str, Any]]:
            for prefix in sorted(routes, key=lambda prefix: prefix.network << 6 | prefix.length):
                route = routes[prefix]
                next_hops, backup = table.forwarding(route)
                hops = [hop(next_hop) for next_hop in next_hops]
                yield {
                    "destination": str(prefix),
                    "metric": route.metric,
                    "source": route.source,
                    "next_hop": hops[0]["address"] if hops else None,
                    "interface": hops[0]["interface"] if hops else None,
                    "next_hops": hops,
                    "backup": backup and hop(backup),
                }

        return Reply(_count(len(routes), "route"), rows())

    @_command("The routing interfaces, with their states and costs")
    async def interfaces(self, _: object) -> Reply:
        meters = self._router.links.meters
        rows = [plain(row) for row in self._router.engine.interfaces()]
        for row in rows:
            if row["name"] in meters:
                row["load_percent"] = round(100 * meters[row["name"]].load)
        return Reply(_count(len(rows), "interface"), rows)

    @_command("The protocol's database")
    async def database(self, _: object) -> Reply:
        records = self._router.engine.database()
        return Reply(_count(len(records), "record"), map(plain, records))

    @_command("The BFD sessions")
    async def bfd(self, _: object) -> Reply:
        if (bfd := self._agent.adapter.bfd) is None:
            return Reply("BFD is off.", [])
        names = self._names()
        rows = [
            {
                "name": names.get(session.peer),
                **_peer(session.peer),
                "state": session.state,
                "interval_ms": session.interval_ms,
                "detection_ms": session.detection_ms,
                "diagnostic": session.diagnostic,
            }
            for session in sorted(bfd.sessions(), key=lambda session: session.peer)
        ]
        return Reply(_count(len(rows), "BFD session"), rows)

    @_command("What was sent, received, refused and written since the agent started")
    async def counters(self, _: object) -> Reply:
        return Reply("The counters.", self._agent.adapter.counters())

    @_command("Turn routing on")
    async def start(self, _: object) -> Reply:
        self._agent.start()
        return Reply(
            "Routing is on." if self._router.config.router_id else "Routing starts with the first address."
        )

    @_command("Steer traffic away and turn routing off; the process stays")
    async def stop(self, _: object) -> Reply:
        await self._agent.adapter.stop()
        return Reply("Routing is off.")

    @_command("Apply the configuration file again, as SIGHUP does")
    async def reload(self, _: object) -> Reply:
        self._agent.reload()
        return Reply("Reloaded.")

    @_command("This list")
    async def help(self, _: object) -> Reply:
        return Reply("The commands.", [[name, description] for name, (_, description) in _COMMANDS.items()])
