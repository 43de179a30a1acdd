"""An engine's records as JSON data, so that a protocol needs no code of its own to show them."""

import asyncio
import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cache
from typing import Any

from router_agent.core.addresses import NO_ADDRESS, Address, InterfaceAddress, Prefix, RouterId, dotted
from router_agent.core.engine import Encapsulation, Neighbor, NextHop, Peer
from router_agent.core.router import Router

_DOTTED = re.compile(r"RouterId|AreaId|Dotted")
_SLICE = 10_000


@cache
def _fields(record: type) -> dict[str, bool]:
    """Whether each field holds ids or masks. They are plain integers, so only the annotation can tell."""
    return {name: bool(_DOTTED.search(str(kind))) for name, kind in record.__annotations__.items()}


def plain(value: object, is_dotted: bool = False) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Enum):
        return value.name.lower().replace("_", "-")
    if isinstance(value, Address | Prefix | InterfaceAddress):
        return str(value)
    if isinstance(value, int):
        return dotted(value) if is_dotted else value
    if isinstance(value, bytes):
        return value.hex()
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        record: type = type(value)
        return {name: plain(getattr(value, name), each) for name, each in _fields(record).items()}
    if isinstance(value, tuple | list):
        return [plain(item, is_dotted) for item in value]
    return value


async def in_order(*tables: Iterable[Prefix]) -> tuple[int, Iterator[Prefix]]:
    """How many prefixes there are, and each once. Sorting a million at once would stop BFD for seconds."""
    blocks: defaultdict[int, set[Prefix]] = defaultdict(set)
    for prefixes in [list(table) for table in tables]:
        for start in range(0, len(prefixes), _SLICE):
            if start:
                await asyncio.sleep(0)
            for prefix in prefixes[start : start + _SLICE]:
                blocks[prefix.network >> 22].add(prefix)
    return sum(map(len, blocks.values())), (
        each for key in sorted(blocks) for each in sorted(blocks.pop(key))
    )


def peer_row(peer: Peer) -> dict[str, str]:
    return {"ip_address": str(peer.address), "interface": peer.interface}


def neighbor_rows(neighbors: Iterable[Neighbor]) -> list[dict[str, object]]:
    return [
        {
            "name": n.name,
            "router_id": dotted(n.router_id),
            **peer_row(n.peer),
            "state": n.state,
            "is_alive": n.is_alive,
        }
        for n in sorted(neighbors, key=lambda neighbor: neighbor.peer)
    ]


def peer_names(router: Router) -> dict[Peer, str | None]:
    return {neighbor.peer: neighbor.name for neighbor in router.neighbors()}


class HopRows:
    """Makes the row of a next hop, with the names that the router knows now."""

    def __init__(self, router: Router) -> None:
        self._router, self._neighbors, self._routers = router, peer_names(router), router.names()

    def __call__(self, hop: NextHop) -> dict[str, Any]:
        row = {
            "address": None if hop.gateway is None else str(hop.gateway),
            "interface": hop.interface,
            "name": self._neighbors.get(Peer(hop.interface, hop.gateway or NO_ADDRESS)),
        }
        return {**row, "tunnel": self._tunnel(hop.encapsulation)} if hop.encapsulation else row

    def _tunnel(self, tunnel: Encapsulation) -> dict[str, object]:
        end, forced_hop = self._router.way_of(tunnel) or (None, None)
        return {
            "id": tunnel.id,
            "address": str(tunnel.remote),
            **self._named(end),
            "forced_hop": self._named(forced_hop) if forced_hop else None,
        }

    def _named(self, router_id: RouterId | None) -> dict[str, str | None]:
        if router_id is None:
            return {"router_id": None, "name": None}
        return {"router_id": dotted(router_id), "name": self._routers.get(router_id)}
