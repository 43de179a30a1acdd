"""The commands that talk to other routers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from router_agent.config.problems import did_you_mean, shorten
from router_agent.control import arguments
from router_agent.control.registry import Refusal, Reply, Request, command, count
from router_agent.control.rows import neighbor_rows
from router_agent.core.router import Phase, Router

if TYPE_CHECKING:
    from router_agent.messaging.messenger import Outcome


@command("The neighbours of any router, by its name or id")
async def neighbors_of(request: Request) -> Reply:
    target = arguments.text(arguments.fields(request.args, "router_id"), "router_id")
    _require_routing(request.router)
    outcome = await request.agent.adapter.messages.ask_neighbors(target)
    _require_success(request.router, target, outcome)
    return Reply(count(len(outcome.neighbors), "neighbour"), neighbor_rows(outcome.neighbors))


@command("Send a text to a router, by its name or id")
async def send(request: Request) -> Reply:
    from router_agent.messaging.packet import LONGEST_TEXT

    given = arguments.fields(request.args, "to", "text")
    target, text = arguments.text(given, "to"), arguments.text(given, "text", LONGEST_TEXT)
    _require_routing(request.router)
    outcome = await request.agent.adapter.messages.send_text(target, text)
    _require_success(request.router, target, outcome)
    return Reply(f"Delivered: {' > '.join(outcome.path)}", {"path": outcome.path})


@command("The texts that have arrived, the oldest first")
async def messages(request: Request) -> Reply:
    inbox = list(request.feed.inbox)
    return Reply(count(len(inbox), "message"), iter(inbox))


def _require_routing(router: Router) -> None:
    if router.phase is not Phase.RUNNING:
        raise Refusal("Routing is off, so no router can be reached.")


def _require_success(router: Router, target: str, outcome: Outcome) -> None:
    if outcome.failure:
        names = set(router.names().values())
        is_known = target.casefold() in map(str.casefold, names)
        other_daemons = " It may be cut off, or lie behind a router that is not an agent."
        hint = other_daemons * (not outcome.was_found) if is_known else did_you_mean(target, names)
        raise Refusal(f'Cannot reach "{shorten(target)}": {outcome.failure}.{hint}')
