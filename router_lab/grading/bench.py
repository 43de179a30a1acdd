"""The parts of the network that each check needs."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from router_lab import project
from router_lab.analysis import Expected, FailureState, Hop
from router_lab.errors import InputError
from router_lab.grading.bgp import graded_sessions, guarded_sessions
from router_lab.grading.network import Network
from router_lab.grading.paths import default_originators
from router_lab.grading.rubric import Rubric
from router_lab.scenarios.bgp_faults import announced_by
from router_lab.topology import Interface, Link, Provider

DEFAULT_NETWORK = project.ROOT / "inventory/examples/grading.yml"
_MOST_CUTS = 3
_OF_PREDICTED_ROUTES = (
    "routes", "best_path", "default_route", "unrouted_interface",
    "stop_start", "link_failure", "router_failure",
)  # fmt: skip
_OF_A_WORKING_NETWORK = ("convergence", "traffic", "memory")


class Bench(Network):
    """Raises InputError if the network lacks something that a check of the rubric needs."""

    def __init__(self, topology: Path, rubric: Rubric, provider: Provider | None, folder: Path) -> None:
        super().__init__(topology, rubric, provider, folder)
        self.rubric = rubric
        self._healthy = Expected(self.plan)
        graded = (each for view in self.plan.views for each in graded_sessions(view, self.routers))
        self.sessions = list(dict.fromkeys(graded))
        self._why_unpredicted = self.plan.why_observed or self._why_no_neighbor()
        self.cuts, self.victim = ([], None) if self._why_unpredicted else (self._cuts(), self._victim())
        if causes := [f"{topology}: {cause}." for cause in self._unfit()]:
            raise InputError("\n".join(causes))

    @property
    def waits_for_routes(self) -> bool:
        """Whether the network works once it has the predicted routes. If not, `must_reach` tells when."""
        asks_for_routes = not self.rubric.items.keys().isdisjoint(_OF_PREDICTED_ROUTES)
        return not self._why_unpredicted and (asks_for_routes or not self.states(must=True))

    @property
    def unrouted(self) -> list[Interface]:
        routers = (self.plan.nodes[name] for name in self.routers)
        return [own for node in routers for own in node.interfaces if not self._is_routed(own)]

    def _is_routed(self, end: Interface) -> bool:
        """Whether an IGP or a BGP session runs on it, or BGP announces its subnet."""
        node = self.plan.nodes[end.node]
        has_session = any(session.link == end.link for session in node.bgp_sessions)
        return bool(node.settings_of(end.name) or has_session or end.address.network in announced_by(node))

    def states(self, must: bool) -> bool:
        return any(reach.must is must for view in self.plan.views for reach in view.reachability)

    def _why_no_neighbor(self) -> str | None:
        has_one = any(self._healthy.adjacencies(name) or self.plan.sessions_of(name) for name in self.routers)
        return None if has_one else "the topology gives no student's router a routing neighbour"

    def _unfit(self) -> Iterator[str]:
        why, asked = self._why_unpredicted, self.rubric.items
        offers_default = bool(default_originators(self.plan))
        needs = {
            "must_reach": (self.states(True), '"must_reach" in the topology'),
            "must_not_reach": (
                self.states(True) and self.states(False),
                '"must_not_reach" in the topology, and "must_reach" to tell a filter from a dead network',
            ),
            "sessions": (bool(self.sessions), 'a student\'s router with "as" and a BGP neighbour'),
            "no_leak": (
                bool(guarded_sessions(self.plan, self.routers)),
                "a student's AS with two peers or providers, which a link's \"relationship\" makes them",
            ),
        }
        if why:
            needs |= dict.fromkeys(
                _OF_A_WORKING_NETWORK,
                (
                    self.states(True),
                    f'"must_reach" in the topology to tell when the network works, since {why}',
                ),
            )
        else:
            needs |= {
                "default_route": (offers_default, 'a router with "default_originate"'),
                "unrouted_interface": (bool(self.unrouted), 'a link with "routed: false"'),
                "link_failure": (bool(self.cuts), "a link of two routers that the network can do without"),
                "router_failure": (bool(self.victim), "a router that the others can do without"),
            }
        if why and (refused := ", ".join(f'"{check}"' for check in _OF_PREDICTED_ROUTES if check in asked)):
            yield (
                f"the rubric's {refused} cannot be judged: the lab cannot predict the routes, since "
                f'{why}. Use --rubric to give the points to "must_reach", to tests or to scenarios'
            )
        for check, (has, what) in needs.items():
            if check in asked and not has:
                yield f'the rubric\'s "{check}" needs {what}'
        if any(node.provider is Provider.SSH for node in self.plan.nodes.values()):
            yield "each submission needs fresh nodes, which the ssh provider cannot make"

    def _usage(self) -> Counter[Interface]:
        """How many of the best routes lead to each end of a link."""
        ends = {
            (node.name, Hop(own.name, address)): far
            for node in self.plan.routers
            for own in node.interfaces
            for far in self.plan.links[own.link].ends
            for address in (far.address.ip, far.link_local)
            if address
        }
        return Counter(
            ends[node.name, hop]
            for node in self.plan.routers
            for route in self._healthy.routes(node.name).values()
            for hop in route.hops
            if (node.name, hop) in ends
        )

    def _stays_connected(self, failures: FailureState) -> bool:
        after = Expected(self.plan, failures)
        alive = [node.name for node in self.plan.routers if after.is_routing(node.name)]
        sources = {*alive[:1], *(end.node for end in failures.down)}
        # BGP's policy may keep two routers apart although each reaches a third.
        pairs = [(a, b) for a in sources for b in alive if a != b and self._healthy.reaches(a, b)]
        return bool(pairs) and all(after.reaches(*pair) for pair in pairs)

    def _cuts(self) -> list[Link]:
        """The busiest links that there is a way around."""
        load = self._usage()
        pairs = [
            link
            for link in self.plan.links.values()
            if len(link.ends) == 2 and all(map(self._is_routed, link.ends))
        ]
        pairs.sort(key=lambda link: -sum(load[end] for end in link.ends))
        spare = (link for link in pairs if self._stays_connected(FailureState(down=frozenset(link.ends))))
        return list(itertools.islice(spare, _MOST_CUTS))

    def _victim(self) -> str | None:
        """A router that there is a way around: the one that dies most silently, and then the busiest."""
        load = self._usage()

        def rank(name: str) -> tuple[int, int]:
            ends = self.plan.nodes[name].interfaces
            return sum(self.plan.links[end.link].is_cable for end in ends), -sum(load[end] for end in ends)

        ranked = sorted(self.routers, key=rank)
        return next(
            (name for name in ranked if self._stays_connected(FailureState(off=frozenset({name})))), None
        )
