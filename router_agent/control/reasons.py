"""The commands that show why the router's state is what it is."""

import time

from router_agent.config.problems import shorten
from router_agent.control import arguments
from router_agent.control.registry import Refusal, Reply, Request, command, count
from router_agent.control.rows import HopRows, plain
from router_agent.core.addresses import Address, Family, InterfaceAddress, Prefix
from router_agent.core.router import Router
from router_agent.protocols.registry import views_of


@command("Who is linked to whom, and at what cost, as far as this router knows")
async def adjacency(request: Request) -> Reply:
    links = [(name, link) for name, view in views_of(request.router).items() for link in view.adjacencies()]
    rows = (
        {"protocol": name, "area": area, "from": start, "to": end, "cost": cost}
        for name, (area, start, end, cost) in links
    )
    return Reply(count(len(links), "link"), rows, _limits(request.router))


@command("The shortest-path tree")
async def spf(request: Request) -> Reply:
    branches = [(name, branch) for name, view in views_of(request.router).items() for branch in view.tree()]
    rows = ({"protocol": name, **plain(branch)} for name, branch in branches)
    return Reply(count(len(branches), "place"), rows, _limits(request.router))


@command("What the neighbours have yet to acknowledge")
async def retransmissions(request: Request) -> Reply:
    waiting = [view.unacknowledged(time.monotonic()) for view in views_of(request.router).values()]
    if all(records is None for records in waiting):
        return Reply("This protocol has no acknowledgments: it repeats everything in each round.", [])
    rows = [record for records in waiting for record in records or ()]
    return Reply(count(len(rows), "unacknowledged record"), map(plain, rows))


@command("Why the route to an address is what it is")
async def explain(request: Request) -> Reply:
    from router_agent.protocols import explain

    router = request.router
    asked = _destination(router, arguments.text(arguments.fields(request.args, "address"), "address"))
    if isinstance(asked, Prefix):
        found = explain.explain_prefix(router, asked)
    elif followed := explain.explain(router, asked):
        found = followed
    else:
        raise Refusal(f"No route holds {asked}, and there is no default route.")
    address = None if found.address is None else str(found.address)
    route, hop_row = found.route, HopRows(router)
    paths = [
        {
            "role": role,
            "is_backup": is_backup,
            "next_hop": hop_row(way.next_hop),
            "cost": way.cost if way.steps else None,
            "steps": plain(way.steps),
        }
        for role, is_backup, way in found.choices
    ]
    data = {
        "router": router.config.name,
        "address": address,
        "destination": str(route.prefix),
        "metric": route.metric,
        "source": route.source,
        "paths": paths,
        "reasons": found.reasons,
    }
    return Reply(f"{address or 'No address'} follows the route to {route.prefix}.", data)


def _limits(router: Router) -> dict[str, object]:
    return {"note": " ".join(view.limits for view in views_of(router).values() if view.limits)}


def _destination(router: Router, text: str) -> Prefix | Address:
    """A prefix that is not in the table stands for its address, and the name of a router for its id."""
    try:
        if "/" not in text:
            return Address.parse(text)
        given = InterfaceAddress.parse(text)
        prefix = Prefix(given.address, given.length)
        return prefix if prefix in router.rib.routes else prefix.network
    except ValueError:
        for router_id, name in router.names().items():
            if name.casefold() == text.casefold():
                if Family.IPV4 not in router.config.families:
                    raise Refusal(
                        f"{name} stands for its router id, which is no IPv6 address: give one."
                    ) from None
                return Address(router_id)
        raise Refusal(f'"{shorten(text)}" is not an address, nor a name that this router knows.') from None
