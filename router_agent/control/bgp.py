"""The commands of BGP. They load none of it on a router that does not run it."""

from __future__ import annotations

import contextlib
import time
from typing import TYPE_CHECKING, cast

from router_agent.config.problems import shorten
from router_agent.control import arguments
from router_agent.control.registry import Refusal, Reply, Request, command
from router_agent.control.rows import in_order
from router_agent.core.addresses import Address, Prefix
from router_agent.core.settings import SessionProtocol
from router_agent.protocols.registry import views_of

if TYPE_CHECKING:
    from router_agent.protocols.bgp.view import ProtocolView


def _view(request: Request) -> ProtocolView:
    if SessionProtocol.BGP not in request.router.instances:
        raise Refusal("This router runs no BGP: its settings have no [bgp] table.")
    return cast("ProtocolView", views_of(request.router)[SessionProtocol.BGP])


@command("The BGP sessions, and why any is down")
async def bgp_summary(request: Request) -> Reply:
    rows = _view(request).sessions(time.monotonic())
    up = sum(not row["problem"] for row in rows)
    return Reply(f"{up} of {len(rows)} BGP sessions are up.", rows)


@command("The BGP sessions in detail")
async def bgp_neighbors(request: Request) -> Reply:
    return await bgp_summary(request)


@command("End one BGP session, and let it begin again")
async def bgp_reset(request: Request) -> Reply:
    known = [row["address"] for row in _view(request).sessions(time.monotonic())]
    text = arguments.text(arguments.fields(request.args, "neighbor"), "neighbor")
    with contextlib.suppress(ValueError):
        text = str(Address.parse(text))  # an IPv6 address has many spellings
    if text not in known or not request.agent.adapter.reset_session(Address.parse(text)):
        there_are = shorten(", ".join(known) or "none", 200)
        raise Refusal(f'"{shorten(text)}" is not the address of a BGP neighbour. There are: {there_are}.')
    return Reply(f"The session with {text} is reset.")


@command("Every BGP path")
async def bgp_routes(request: Request) -> Reply:
    view = _view(request)
    size, prefixes = await in_order(*view.tables())
    rows = (row for prefix in prefixes for row in view.paths_to(prefix))
    return Reply(f"Prefixes with a BGP path: {size}.", rows)


@command("The BGP paths to a prefix or an address, and why each is used or not")
async def bgp_prefix(request: Request) -> Reply:
    view, text = _view(request), arguments.text(arguments.fields(request.args, "prefix"), "prefix")
    try:
        is_exact = "/" in text
        asked = [Prefix.parse(text)] if is_exact else Prefix.covering(Address.parse(text))
    except ValueError:
        raise Refusal(f'"{shorten(text)}" is not a prefix or address.') from None
    for prefix in asked:
        if paths := view.paths_to(prefix):
            data = {"destination": str(prefix), "paths": paths, "advertised_to": view.advertised_to(prefix)}
            return Reply(f"The BGP paths to {prefix}.", data)
    raise Refusal(f"BGP has no path to {text}.")
