"""The path tracer: follows a packet from node to node, by expected routes or by observed ones."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property, lru_cache
from ipaddress import IPv4Network, IPv6Network
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.routes import ROUTED, Hop, Tunnel, forced_hop_id
from router_lab.topology import Interface, Plan, Role
from router_lab.topology.families import Address, Network

Visits: TypeAlias = tuple[tuple[str, str], ...]
"""Each node of a path, with the link that leads to it. The source's link is the empty string."""

OuterHops: TypeAlias = Callable[[str, Tunnel], Iterable[Hop]]
"""A node's next hops for a packet that is on its way to a tunnel's end."""

_Route = TypeVar("_Route")


class HasHops(Protocol):
    @property
    def hops(self) -> frozenset[Hop]: ...


class Ending(Enum):
    ARRIVED = auto()
    LOOP = auto()  # the last node is on the path twice
    NO_ROUTE = auto()  # the last node has no route, or one that discards
    NO_NEIGHBOR = auto()  # nobody answers at the last node's next hop


class Repair(NamedTuple):
    """Where a tunnel leads, by the names of the routers."""

    end: str
    forced_hop: str | None = None  # the neighbour to which the end hands the packets

    def __str__(self) -> str:
        return f"{self.end}, then {self.forced_hop}" if self.forced_hop else self.end


@dataclass(frozen=True, slots=True)
class Path:
    """A tunnel may lead back through nodes that the packet has passed. That is no loop."""

    visits: Visits
    ending: Ending
    dead_hop: Hop | None = None  # the next hop at which nobody answers
    repairs: tuple[tuple[str, Repair], ...] = ()  # each with the router that sends the packet into it

    @property
    def nodes(self) -> list[str]:
        return [node for node, _ in self.visits]

    @property
    def arrives(self) -> bool:
        return self.ending is Ending.ARRIVED


def longest_match(table: Mapping[Any, _Route], address: Address) -> _Route | None:
    if address.version == 4:
        lengths: Iterable[int] = range(32, -1, -1)
    else:  # few of IPv6's lengths are in use
        lengths = sorted({prefix.prefixlen for prefix in table if not isinstance(prefix, str)}, reverse=True)
    number = int(address)
    for length in lengths:
        if (route := table.get(_prefix_around(number, length, address.version))) is not None:
            return route
    return None


@lru_cache(maxsize=2**15)
def _prefix_around(address: int, length: int, version: int) -> Network:
    return (IPv4Network if version == 4 else IPv6Network)((address, length), strict=False)


class Tracer:
    """Knows the links of `plan`, and which of them carry frames under `failures`.

    `held` gives the further addresses for which an interface answers, such as a VRRP master's.
    """

    def __init__(
        self,
        plan: Plan,
        failures: FailureState | None = None,
        held: Callable[[Interface], Collection[Address]] = lambda end: (),
    ) -> None:
        failures = failures or FailureState()
        self._plan, self._blocked, self._held = plan, failures.blocked, held
        self.no_carrier = failures.without_carrier(plan)

    def are_joined(self, one: Interface, other: Interface) -> bool:
        """Whether frames pass both ways. One way is not enough, for hellos or for ARP."""
        is_blocked = (one, other) in self._blocked or (other, one) in self._blocked
        return not is_blocked and self.no_carrier.isdisjoint((one, other))

    def neighbor(self, node: str, hop: Hop, address: Address) -> Interface | None:
        """The interface that gets a packet for `address` when `node` sends it by `hop`.

        Between two ends any link-local gateway is the other, since a user's own may not be the plan's.
        """
        sought = hop.gateway or address
        for own in self._plan.nodes[node].interfaces:
            ends = self._plan.links[own.link].ends if own.name == hop.interface else ()
            for far in ends:
                is_the_other = len(ends) == 2 and far != own and hop.gateway and hop.gateway.is_link_local
                answers = is_the_other or far.has(sought) or sought in self._held(far)
                if answers and self.are_joined(own, far):
                    return far
        return None

    def has_physical_path(self, source: str, target: str) -> bool:
        """Whether working links join two nodes through routers, whatever the routes are."""
        seen, waiting = {source}, [source]
        while waiting:
            for own in self._plan.nodes[waiting.pop()].interfaces:
                for far in self._plan.links[own.link].ends:
                    if far.node not in seen and self.are_joined(own, far):
                        seen.add(far.node)
                        waiting += [far.node] if self._plan.nodes[far.node].role is Role.ROUTER else []
        return target in seen

    def repair_of(self, tunnel: Tunnel) -> Repair:
        """An address or an id that the plan does not know stands for itself."""
        forced_hop = None if tunnel.id == ROUTED else self._by_tunnel_id.get(tunnel.id, f"id {tunnel.id}")
        return Repair(self._by_address.get(tunnel.end, str(tunnel.end)), forced_hop)

    @cached_property
    def _by_tunnel_id(self) -> dict[int, str]:
        return {forced_hop_id(node.router_id): node.name for node in self._plan.routers if node.router_id}

    @cached_property
    def _by_address(self) -> dict[Address, str]:
        return {
            address: node.name
            for node in self._plan.routers
            for own in node.interfaces
            for address in (node.address, own.address.ip, *self._held(own))
        }

    def through(self, source: str, tunnel: Tunnel, outer_hops: OuterHops) -> Path:
        """Follow a wrapped packet to the router that routes it again: the tunnel's end, or its forced hop.

        An end that has no working link to that neighbour routes the packet itself.
        """
        end, forced_hop = self.repair_of(tunnel)
        path = self.by_next_hops(source, tunnel.end, {end}, lambda name: outer_hops(name, tunnel))
        if not (path.arrives and forced_hop):
            return path
        node, links = self._plan.nodes[end], self._plan.links
        ways = [
            (len(links[own.link].ends) > 2, node.cost_of(own.name) or 0, own.link)
            for own in node.interfaces
            for far in links[own.link].ends
            if far.node == forced_hop and self.are_joined(own, far)
        ]
        return replace(path, visits=(*path.visits, (forced_hop, min(ways)[-1]))) if ways else path

    def by_next_hops(
        self,
        source: str,
        address: Address,
        targets: Collection[str],
        next_hops: Callable[[str], Iterable[Hop]],
        outer_hops: OuterHops | None = None,
    ) -> Path:
        """Follow a packet for `address` until it is at one of `targets`, over every equal-cost next hop.

        Returns the first path on which the packet is lost, or the first path if it arrives on all of them.
        Without `outer_hops`, a tunnel leads nowhere.
        """
        delivering = set(targets)  # the nodes from which every path is known to arrive

        def take(hop: Hop, visits: Visits, routed_by: tuple[str, ...]) -> Path:
            here = visits[-1][0]
            if hop.tunnel and outer_hops:
                outer = self.through(here, hop.tunnel, outer_hops)
                visits += outer.visits[1:]
                path = follow(visits, routed_by) if outer.arrives else replace(outer, visits=visits)
                return replace(path, repairs=((here, self.repair_of(hop.tunnel)), *path.repairs))
            if (far := self.neighbor(here, hop, address)) is None:
                return Path(visits, Ending.NO_NEIGHBOR, hop)
            return follow((*visits, (far.node, far.link)), routed_by)

        def follow(visits: Visits, routed_by: tuple[str, ...]) -> Path:
            here = visits[-1][0]
            if here in delivering:
                return Path(visits, Ending.ARRIVED)
            if here in routed_by:
                return Path(visits, Ending.LOOP)
            first = None
            for hop in sorted(next_hops(here), key=str):
                if not (path := take(hop, visits, (*routed_by, here))).arrives:
                    return path
                first = first or path
            if first is None:
                return Path(visits, Ending.NO_ROUTE)
            delivering.add(here)
            return first

        return follow(((source, ""),), ())

    def by_routes(
        self,
        source: str,
        address: Address,
        targets: Collection[str],
        route_to: Callable[[str, Address], HasHops | None],
    ) -> Path:
        """The same, by each node's route. A client has routes too, but it forwards only its own packets."""

        def next_hops(name: str, to: Address = address) -> Iterable[Hop]:
            forwards = name == source or self._plan.nodes[name].role is Role.ROUTER
            return route.hops if forwards and (route := route_to(name, to)) else ()

        return self.by_next_hops(source, address, targets, next_hops, lambda name, t: next_hops(name, t.end))
