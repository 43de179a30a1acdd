"""The path tracer: follows a packet from node to node, by expected routes or by observed ones."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Protocol, TypeAlias, TypeVar

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.routes import Hop
from router_lab.topology import Interface, Plan, Role
from router_lab.topology.families import Address, default_route, family_of

Visits: TypeAlias = tuple[tuple[str, str], ...]
"""Each node of a path, with the link that leads to it. The source's link is the empty string."""

_Route = TypeVar("_Route")


class HasHops(Protocol):
    @property
    def hops(self) -> frozenset[Hop]: ...


class Ending(Enum):
    ARRIVED = auto()
    LOOP = auto()  # the last node is on the path twice
    NO_ROUTE = auto()  # the last node has no route, or one that discards
    NO_NEIGHBOR = auto()  # nobody answers at the last node's next hop


@dataclass(frozen=True, slots=True)
class Path:
    visits: Visits
    ending: Ending
    dead_hop: Hop | None = None  # the next hop at which nobody answers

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
    kind = type(default_route(family_of(address)))
    prefixes = (kind((int(address), length), strict=False) for length in lengths)
    return next((table[prefix] for prefix in prefixes if prefix in table), None)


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

    def by_next_hops(
        self,
        source: str,
        address: Address,
        targets: Collection[str],
        next_hops: Callable[[str], Iterable[Hop]],
    ) -> Path:
        """Follow a packet for `address` until it is at one of `targets`, over every equal-cost next hop.

        Returns the first path on which the packet is lost, or the first path if it arrives on all of them.
        """
        delivering = set(targets)  # the nodes from which every path is known to arrive

        def follow(visits: Visits) -> Path:
            here = visits[-1][0]
            if here in delivering:
                return Path(visits, Ending.ARRIVED)
            if any(node == here for node, _ in visits[:-1]):
                return Path(visits, Ending.LOOP)
            first = None
            for hop in sorted(next_hops(here), key=str):
                if (far := self.neighbor(here, hop, address)) is None:
                    return Path(visits, Ending.NO_NEIGHBOR, hop)
                if not (path := follow((*visits, (far.node, far.link)))).arrives:
                    return path
                first = first or path
            if first is None:
                return Path(visits, Ending.NO_ROUTE)
            delivering.add(here)
            return first

        return follow(((source, ""),))

    def by_routes(
        self,
        source: str,
        address: Address,
        targets: Collection[str],
        route_to: Callable[[str, Address], HasHops | None],
    ) -> Path:
        """The same, by each node's route. A client has routes too, but it forwards only its own packets."""

        def next_hops(name: str) -> Iterable[Hop]:
            forwards = name == source or self._plan.nodes[name].role is Role.ROUTER
            return route.hops if forwards and (route := route_to(name, address)) else ()

        return self.by_next_hops(source, address, targets, next_hops)
