"""The commands that change the router."""

from dataclasses import replace

from router_agent.config.problems import shorten
from router_agent.control import arguments
from router_agent.control.registry import Refusal, Reply, Request, command
from router_agent.core.costs import HIGHEST_COST


@command("Turn routing on")
async def start(request: Request) -> Reply:
    request.agent.start()
    await request.agent.adapter.catch_up()
    has_id = request.router.config.router_id
    return Reply("Routing is on." if has_id else "Routing starts with the first address.")


@command("Steer traffic away and turn routing off; the process stays")
async def stop(request: Request) -> Reply:
    await request.agent.adapter.stop()
    return Reply("Routing is off.")


@command("Apply the configuration file again, as SIGHUP does")
async def reload(request: Request) -> Reply:
    request.agent.reload()
    await request.agent.adapter.catch_up()
    return Reply("Reloaded.")


@command("Turn routing on an interface on or off, or set its cost, until the next reload")
async def interface(request: Request) -> Reply:
    given = arguments.fields(request.args, "name", "enabled", "cost")
    name, config = arguments.text(given, "name"), request.agent.adapter.config
    old = request.router.links.settings.get(name)
    if old is None:
        known = shorten(", ".join(each.name for each in config.interfaces) or "none", 200)
        raise Refusal(f'"{shorten(name)}" is not a routing interface. There are: {known}.')
    if given.keys() == {"name"}:
        raise Refusal('"args" needs "enabled" or "cost".')
    enabled, cost = given.get("enabled", old.link_active), given.get("cost", old.cost)
    if not isinstance(enabled, bool):
        raise Refusal('"enabled" must be true or false.')
    if cost is not None and (
        isinstance(cost, bool) or not isinstance(cost, int) or not 0 < cost <= HIGHEST_COST
    ):
        raise Refusal(f"A cost is a whole number from 1 to {HIGHEST_COST}.")
    new = replace(old, link_active=enabled, cost=cost)
    interfaces = tuple(new if each.name == name else each for each in config.interfaces)
    request.agent.adapter.configure(replace(config, interfaces=interfaces))
    state = f"has cost {request.router.links.for_engine(name).cost}" if enabled else "is disabled"
    return Reply(f"{name} {state} until the next reload.")
