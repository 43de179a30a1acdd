"""What the user may choose for a run, checked against the plan."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from ipaddress import ip_interface, ip_network
from pathlib import Path
from types import MappingProxyType
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from router_agent.config.problems import did_you_mean
from router_agent.core.settings import Config, RoutingProtocol, SecuritySettings, SessionProtocol
from router_lab.analysis import Adjacency, Expected
from router_lab.errors import LabError
from router_lab.files.validation import Section, validate
from router_lab.files.yaml_file import YamlFile
from router_lab.scenarios import Announce, Scenario
from router_lab.sim.families import narrowed
from router_lab.topology import Daemon, Node, Plan, Protocol, Role
from router_lab.topology.families import (
    Address,
    Family,
    Network,
    default_route,
    family_of,
    host_route,
    is_within,
)
from router_lab.topology.plan import STATIC_DISTANCE, recast

MAX_ROUTERS = 300  # the work grows with the square of their number


class Turn(NamedTuple):
    speaker: str
    listener: str


class InitialRoute(NamedTuple):
    """A route that a router holds when it boots."""

    prefix: Network
    metric: int
    via: Adjacency


@dataclass(frozen=True, slots=True)
class Setup:
    seed: int = 0
    lock_step: bool = False
    order: tuple[Turn, ...] = ()  # RIP's first rounds after the first fault, or after the start
    initial_routes: tuple[InitialRoute, ...] = ()
    destinations: tuple[Network | Address, ...] = ()  # those to record; none: all
    textbook: bool = False  # the textbook's distance vector runs, and not the agent
    dijkstra: tuple[str, ...] = ()  # the routers whose calculation is written out after each step


def require_simulable(plan: Plan) -> None:
    """The simulator runs the agent, with the settings that the lab writes, on a simple kernel."""
    for node in plan.routers:
        if why := _beyond_the_simulator(plan, node):
            raise LabError(f'{plan.source}: "{node.name}" {why}. `failover` measures this on a real lab.')
    if not (plan.protocols or runs_bgp(plan)):
        raise LabError(f"{plan.source} has no routing protocol to simulate. `plan` lists its static routes.")
    if not 0 < (count := sum(1 for node in plan.routers if node.routing)) <= MAX_ROUTERS:
        raise LabError(
            f"{plan.source} has {count} routers with a daemon; the simulator takes 1 to {MAX_ROUTERS}."
        )


def _beyond_the_simulator(plan: Plan, node: Node) -> str | None:
    if node.own_config:
        return "has its own configuration, which the simulator cannot run"
    if len({route.to for route in node.routes}) < len(node.routes):
        return "has several static routes to one prefix, and the simulator keeps one"
    links = {own.name: plan.links[own.link] for own in node.interfaces}
    for route in node.routes:
        if route.distance != STATIC_DISTANCE:
            return 'has a static route with a "distance", which the simulator does not have'
        if route.interface and (vrrp := links[route.interface].vrrp) and route.via == vrrp.address.ip:
            return "has a static route through a VRRP address, and the simulator has no VRRP"
    return None


def runs_bgp(plan: Plan) -> bool:
    return any(node.bgp for node in plan.routers)


def require_agent_protocols(plan: Plan) -> None:
    require_simulable(plan)
    if Protocol.ISIS in plan.protocols:
        raise LabError(
            "the simulator runs the agent, which has no IS-IS. Add --protocol ospf for the nearest thing."
        )


def adjusted(
    plan: Plan, protocol: RoutingProtocol | None = None, rip: Mapping[str, Any] = MappingProxyType({})
) -> Plan:
    """One view of a plan, with the agent on every router, these RIP settings and no security.

    `protocol` takes the place of every IGP. BGP stays as it is.
    """
    (require_simulable if protocol else require_agent_protocols)(plan)

    def adjust(node: Node) -> Node:
        if (config := node.routing) is None:
            return node
        if not (node.protocols or node.bgp):
            return replace(node, routing=None, daemon=Daemon.NONE)
        bfd = replace(config.bfd, enabled=config.bfd.enabled and node.daemon is not Daemon.CUSTOM)
        config = recast(config, Config, rip=replace(config.rip, **rip), bfd=bfd, security=SecuritySettings())
        config = narrowed(node, config)
        if protocol and node.protocols:
            config = _under(protocol, config)
        return replace(node, routing=config, daemon=Daemon.AGENT, protocol=Protocol(config.protocol))

    main = protocol.value if protocol and plan.protocols else plan.protocol
    nodes = {name: adjust(node) for name, node in plan.nodes.items()}
    return replace(plan, protocol=main, nodes=nodes)


def _under(protocol: RoutingProtocol, config: Config) -> Config:
    """What was redistributed out of any of the router's IGPs now comes out of the one that is left."""
    replaced = {each: protocol for each in config.protocols if each is not SessionProtocol.BGP}
    sources = (
        replaced.get(each, each) if isinstance(each, RoutingProtocol) else each
        for each in config.redistribute
    )
    return replace(
        config,
        protocol=protocol,
        interfaces=tuple(replace(each, protocol=None) for each in config.interfaces),
        redistribute=tuple(dict.fromkeys(sources)),
    )


def announced_in(scenario: Scenario | None, family: Family) -> list[Network]:
    changes = (change for step in (scenario.steps if scenario else ()) for change in step.changes)
    found = {each.prefix for change in changes for each in change.active if isinstance(each, Announce)}
    return sorted(each for each in found if family_of(each) is family)


def find_destination(plan: Plan, word: str, announced: Iterable[Network] = ()) -> Network | Address:
    """A router's loopback, a client's or a link's subnet, "default", a prefix or an address.

    A client is its address if a prefix that is `announced` later, and longer than its subnet, holds that.
    """
    word = unicodedata.normalize("NFC", word)
    if node := plan.nodes.get(word):
        if node.role is Role.ROUTER or not node.interfaces:
            return host_route(node.loopback) if node.loopback else default_route(plan.family)
        own = node.interfaces[0].address
        is_split = any(own.ip in each and each.prefixlen > own.network.prefixlen for each in announced)
        return own.ip if is_split else own.network
    if word in plan.links:
        if subnet := plan.links[word].subnet:
            return subnet
        raise LabError(f'link "{word}" is unnumbered, so no route leads to it. Name one of its routers.')
    if word.lower() == "default":
        return default_route(plan.family)
    try:
        given = ip_interface(word)
    except ValueError:
        hint = did_you_mean(word, [*plan.nodes, *plan.links, "default"])
        raise LabError(f'"{word[:60]}" is no node, link or prefix.{hint}') from None
    return given.network if "/" in word and given.ip == given.network.network_address else given.ip


def find_router(plan: Plan, word: str) -> str:
    name, routers = unicodedata.normalize("NFC", word), [node.name for node in plan.routers if node.routing]
    if name not in routers:
        raise LabError(f'"{name[:60]}" is not a router with a daemon.{did_you_mean(name, routers)}')
    return name


def find_link_state_router(plan: Plan, word: str) -> str:
    node = plan.nodes[find_router(plan, word)]
    if not node.protocols:
        raise LabError(
            f'--dijkstra needs a map of the network, and "{node.name}" runs only BGP, which has none.'
        )
    if node.protocols == [Protocol.RIP]:
        raise LabError("--dijkstra needs a map of the network, and RIP has none. Add --protocol ospf.")
    return node.name


def _adjacency(whole: Expected, router: str, neighbor: str) -> Adjacency:
    router, neighbor = (find_router(whole.plan, name) for name in (router, neighbor))
    for adjacency in whole.adjacencies(router):
        if adjacency.remote.node == neighbor:
            return adjacency
    raise LabError(f'"{router}" and "{neighbor}" are not neighbours.')


def parse_order(plan: Plan, words: Iterable[str]) -> Iterator[Turn]:
    """From "A>B, B>C"."""
    whole = Expected(plan)
    for word in filter(str.strip, unicodedata.normalize("NFC", ",".join(words)).split(",")):
        speaker, arrow, listener = (part.strip() for part in word.partition(">"))
        try:
            if not arrow:
                raise LabError(f'"{word.strip()[:60]}" is not SPEAKER>LISTENER.')
            _adjacency(whole, speaker, listener)
        except LabError as error:
            raise LabError(f"--order: {error}") from None
        yield Turn(speaker, listener)


class _RouteSpec(Section):
    metric: Annotated[int, Field(ge=1)]
    via: str


class _TablesSpec(Section):
    tables: dict[str, dict[str, _RouteSpec]]  # by router, then by destination


def load_initial_routes(path: Path, plan: Plan) -> tuple[InitialRoute, ...]:
    """Raises InputError, which names the line of every problem."""
    file, whole, initial_routes = YamlFile(path), Expected(plan), []
    for router, routes in validate(file, _TablesSpec).tables.items():
        for word, route in routes.items():
            try:
                prefix = ip_network(find_destination(plan, word))
                initial = InitialRoute(prefix, route.metric, _adjacency(whole, router, route.via))
                _check(whole, router, initial)
                initial_routes.append(initial)
            except LabError as error:
                file.complain(("tables", router, word), str(error))
    file.raise_problems()
    return tuple(initial_routes)


def _check(whole: Expected, router: str, initial: InitialRoute) -> None:
    node = whole.plan.nodes[router]
    if initial.prefix.version != 4:
        raise LabError(f"RIP carries only IPv4, and {initial.prefix} is IPv6.")
    own = [prefix for prefix, route in whole.protocol_routes(router).items() if not route.hops]
    if initial.prefix in own or any(
        is_within(initial.prefix, end.address.network) for end in node.interfaces
    ):
        raise LabError(f'{initial.prefix} belongs to "{router}", which believes nobody about it.')
    if node.routing and initial.metric >= node.routing.rip.infinity:
        raise LabError(f"the metric must be below infinity, which is {node.routing.rip.infinity}.")
