"""The commands that show the router's state."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from router_agent.config.schema import plain_data
from router_agent.control import EVENT_KINDS, arguments
from router_agent.control.feed import Subscription
from router_agent.control.protection import protected_share
from router_agent.control.registry import Refusal, Reply, Request, command, commands, count
from router_agent.control.rows import HopRows, in_order, neighbor_rows, peer_names, peer_row, plain
from router_agent.core.addresses import dotted
from router_agent.core.links import narrowed
from router_agent.core.router import Phase, Router
from router_agent.core.settings import SecuritySettings
from router_agent.protocols.registry import PROTOCOLS, views_of


def _disagreements(router: Router) -> dict[str, object]:
    found = sorted(router.disagreements(time.monotonic()).items())
    return {"disagreements": [{**peer_row(peer), "reason": reason} for peer, reason in found]}


@command("Whether the router is routing, and as whom")
async def status(request: Request) -> Reply:
    router, config = request.router, request.router.config
    running = router.phase is Phase.RUNNING
    data = {
        "is_running": running,
        "name": config.name,
        "router_id": dotted(config.router_id),
        "protocol": config.protocol,
        "protocols": config.protocols,
        "families": config.families,
        "cost_mode": config.cost_mode,
        "security": config.security.mode,
        "neighbors": len(router.neighbors()),
        "routes": len(router.rib.routes),
    }
    return Reply("Routing is on." if running else "Routing is off.", data, _disagreements(router))


@command("The settings in use, without the keys")
async def config(request: Request) -> Reply:
    settings = request.router.config
    data = plain(replace(settings, security=SecuritySettings(), bgp=None, redistribute=()))
    written = plain_data(settings, defaults=True)
    data["redistribute"] = written["redistribute"]
    if settings.bgp:
        data["bgp"] = written["bgp"]
        for neighbor in data["bgp"]["neighbors"]:
            neighbor.pop("password", None)
    data["security"] = {"mode": settings.security.mode}
    if settings.security.keys:
        signing, *accepted = ({"key_id": key.id} for key in settings.security.keys)
        data["security"] |= {**signing, "accept": accepted}
    unused = set(PROTOCOLS) - set(settings.protocols)
    return Reply("The settings in use.", {key: value for key, value in data.items() if key not in unused})


@command("The neighbours, and routers that are heard but disagree on a setting")
async def neighbors(request: Request) -> Reply:
    found = request.router.neighbors()
    more = {**_disagreements(request.router), "settling": [peer_row(n.peer) for n in found if n.is_settling]}
    return Reply(count(len(found), "neighbour"), neighbor_rows(found), more)


@command("Every route, with its next hops and its backup")
async def routing_table(request: Request) -> Reply:
    rib, hop_row = request.router.rib, HopRows(request.router)
    routes = dict(rib.routes)
    size, prefixes = await in_order(routes)

    def rows() -> Iterator[dict[str, Any]]:
        for prefix in prefixes:
            route = routes[prefix]
            next_hops, backup = rib.paths(route)
            hops = [hop_row(next_hop) for next_hop in next_hops]
            yield {
                "destination": str(prefix),
                "metric": route.metric,
                "source": route.source,
                "next_hop": hops[0]["address"] if hops else None,
                "interface": hops[0]["interface"] if hops else None,
                "next_hops": hops,
                "backup": backup and hop_row(backup),
            }

    return Reply(count(size, "route"), rows(), await protected_share(request))


@command("The routing interfaces, with their states and costs")
async def interfaces(request: Request) -> Reply:
    links = request.router.links
    instances = request.router.instances.items()
    rows = [{"protocol": name, **plain(row)} for name, each in instances for row in each.engine.interfaces()]
    for row in rows:
        link = links.present.get(row["name"])
        addresses = (
            narrowed(link, request.router.instances[row["protocol"]].config.families[0]).addresses
            if link
            else ()
        )
        row["addresses"] = [f"{own.address}/{own.own_length}" for own in addresses]
        if peers := [str(own.prefix) for own in addresses if own.peer]:
            row["peers"] = peers
        if row["name"] in links.meters:
            row["load_percent"] = round(100 * links.meters[row["name"]].load)
    return Reply(count(len(rows), "interface"), rows)


@command("The protocol's database")
async def database(request: Request) -> Reply:
    databases = {protocol: view.records() for protocol, view in views_of(request.router).items()}
    names = {dotted(router_id): name for router_id, name in request.router.names().items()}

    def rows() -> Iterator[dict[str, Any]]:
        for protocol, (_, records) in databases.items():
            for row in map(plain, records):
                if "advertising_router" in row:
                    row["name"] = names.get(row["advertising_router"])
                yield {"protocol": protocol, **row}

    return Reply(count(sum(size for size, _ in databases.values()), "record"), rows())


@command("The BFD sessions")
async def bfd(request: Request) -> Reply:
    if (sessions := request.agent.adapter.bfd_sessions()) is None:
        return Reply("BFD is off.", [])
    names = peer_names(request.router)
    rows = [
        {
            "name": names.get(session.peer),
            **peer_row(session.peer),
            "state": session.state,
            "interval_ms": session.interval_ms,
            "detection_ms": session.detection_ms,
            "diagnostic": session.diagnostic,
        }
        for session in sorted(sessions, key=lambda session: session.peer)
    ]
    return Reply(count(len(rows), "BFD session"), rows)


@command("What was sent, received, refused and written since the agent started")
async def counters(request: Request) -> Reply:
    return Reply("The counters.", request.agent.adapter.counters())


@command("The counters in Prometheus's text format")
async def metrics(request: Request) -> Reply:
    router = request.router
    samples = [
        ("running", "gauge", int(router.phase is Phase.RUNNING)),
        ("neighbors", "gauge", len(router.neighbors())),
        ("routes", "gauge", len(router.rib.routes)),
    ]
    for part, values in request.agent.adapter.counters().items():
        for counter, value in sorted(values.items()):
            words = f"{part}_{counter.removeprefix(f'{part}_')}_total"
            samples.append(("".join(c if c.isalnum() else "_" for c in words), "counter", value))
    lines = (f"# TYPE router_agent_{name} {kind}\nrouter_agent_{name} {n}\n" for name, kind, n in samples)
    return Reply("The counters.", "".join(lines))


@command("Packets and events as they happen, one a line, until the client closes or speaks")
async def monitor(request: Request) -> Reply:
    kinds = arguments.fields(request.args, "kinds").get("kinds") or list(EVENT_KINDS)
    kinds = [kinds] if isinstance(kinds, str) else kinds
    if not isinstance(kinds, list) or not all(isinstance(k, str) and k in EVENT_KINDS for k in kinds):
        raise Refusal(f'"kinds" is a list of any of: {", ".join(EVENT_KINDS)}.')
    return Reply("Monitoring.", events=Subscription(request.feed, frozenset(kinds)))


@command("This list")
async def help(_: Request) -> Reply:
    rows = [[name, description] for name, (_, description) in sorted(commands().items())]
    return Reply("The commands.", rows)
