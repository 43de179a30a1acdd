"""The checks that `Lab.check` knows by name, and when each of them has something to check on a node."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from router_agent.config.problems import did_you_mean
from router_lab.analysis import Expected
from router_lab.errors import InputError, Mismatch, NothingToCheck
from router_lab.observe import checks, network_checks, reachability, stable_state
from router_lab.observe.checks import backups
from router_lab.observe.convergence import Look, look_once, mismatches_after
from router_lab.observe.daemons import READERS, reader_of
from router_lab.remote.parallel import for_each
from router_lab.remote.ssh import Hosts
from router_lab.topology import Daemon, Node


class _Need(NamedTuple):
    is_met: Callable[[Expected, Node], object]
    otherwise: str


_POWER = _Need(lambda expected, node: node.name not in expected.failures.off, "the node is off")
_PLAN = _Need(lambda expected, node: not expected.plan.why_observed, "the lab is judged by observation")
_GENERATED = _Need(lambda expected, node: not node.own_config, "it has its own configuration")
_STATED = _Need(reachability.stated_for, "the topology states no must_reach or must_not_reach for it")
_NOT_HALTED = _Need(lambda expected, node: node.name not in expected.failures.silent, "its daemon is halted")
_READER = _Need(lambda expected, node: node.daemon in READERS, "it runs neither the agent, FRR nor BIRD")
_AGENT = _Need(lambda expected, node: node.daemon is Daemon.AGENT, "it does not run the agent")
_IS_HEARD = _Need(
    lambda expected, node: all(sender.node != node.name for sender, _ in expected.failures.one_way),
    "one of its links works in one direction only",
)
_NEIGHBOR = _Need(
    lambda expected, node: expected.adjacencies(node.name) or not reader_of(node).lists_lost_neighbors,
    "no neighbour is expected, and the daemon also lists those that it has lost",
)
_IGP = _Need(lambda expected, node: node.protocols, "it runs no IGP")
_BGP = _Need(lambda expected, node: node.bgp_sessions, "it has no BGP session")
_CHOOSES = _Need(
    lambda expected, node: node.bgp or node.protocols[1:], "it runs neither BGP nor several IGPs"
)
_PROTECTS = _Need(backups.has_any, "no route has a backup, and the router ends no tunnel")
_VRRP = _Need(checks.vrrp_interfaces, "it does not run VRRP")
_LEARNS = _Need(checks.learned_routes, "there is no route to learn from an IGP")
_BFD_PEER = _Need(checks.bfd_peers, "no IGP neighbour runs BFD")
_TARGET = _Need(checks.ping_targets, "the plan gives no route to another node and back")

_NodeCheck: TypeAlias = Callable[[Expected, Node, Hosts], Iterable[str]]


def _alone(check: checks.Check) -> _NodeCheck:
    """It asks no other node."""
    return lambda expected, node, hosts: check(expected, node, hosts[node.name])


CHECKS: Mapping[str, tuple[_NodeCheck, Sequence[_Need]]] = {
    "addresses": (_alone(checks.addresses), []),
    "agent_settings": (_alone(checks.agent_settings), [_AGENT, _GENERATED, _NOT_HALTED]),
    "neighbors": (_alone(checks.neighbors), [_PLAN, _READER, _IGP, _NOT_HALTED, _IS_HEARD, _NEIGHBOR]),
    "bgp_sessions": (_alone(checks.bgp_sessions), [_PLAN, _READER, _BGP, _NOT_HALTED]),
    "stable_state": (_alone(checks.stable_state), [_PLAN, _CHOOSES, _NOT_HALTED]),
    "routes": (_alone(backups.routes_and_valid_backups), [_PLAN, _NOT_HALTED]),
    "backups": (backups.needed_backups, [_PLAN, _AGENT, _NOT_HALTED, _PROTECTS]),
    "metrics": (_alone(checks.metrics), [_PLAN, _READER, _NOT_HALTED, _LEARNS]),
    "bfd": (_alone(checks.bfd_sessions), [_PLAN, _READER, _NOT_HALTED, _IS_HEARD, _BFD_PEER]),
    "reachability": (_alone(checks.reachability), [_PLAN, _TARGET]),
    "vrrp": (_alone(checks.virtual_addresses), [_VRRP]),
    "stated_reachability": (_alone(reachability.stated_reachability), [_STATED]),
}
NETWORK_CHECKS: Mapping[str, network_checks.NetworkCheck] = {
    "sessions": network_checks.sessions,
    "still_routes": network_checks.still_routes,
    "no_loops": network_checks.no_loops,
}
"""These look at all nodes at once. In a lab that is judged by its plan, they are made only if named."""
_NOT_OF_ROUTING = ("addresses", "agent_settings")
_OF_ALL_FAMILIES = ("agent_settings", "sessions", "still_routes")  # one look covers them all


def require(
    names: Sequence[str],
    nodes: Sequence[Node],
    families: Sequence[Expected],
    hosts: Hosts,
    wait: float,
    is_predictable: bool,
) -> None:
    """Raises Mismatch unless every check passes within `wait` seconds, in each family that it applies to."""
    __tracebackhide__ = True
    is_observed = families[0].plan.why_observed
    names = names or [*CHECKS, *(NETWORK_CHECKS if is_observed else ())]
    for name in names:
        if name not in (known := [*CHECKS, *NETWORK_CHECKS]):
            hint = did_you_mean(name, known) or f" There are: {', '.join(known)}."
            raise InputError(f'there is no check "{name}".{hint}')
    possible = [name for name in names if is_predictable or name in _NOT_OF_ROUTING]
    is_of_routing = not is_observed and any(name not in _NOT_OF_ROUTING for name in possible)
    again = [name for name in possible if name not in _OF_ALL_FAMILIES]
    runs = {each: _Run(possible if each is families[0] else again, nodes, hosts) for each in families}

    def look() -> Iterator[str]:
        for expected, run in runs.items():
            yield from (
                stable_state.mismatches(expected, hosts, run.look) if is_of_routing else run.look(expected)
            )

    if is_of_routing and "stable_state" in possible and any(each.oscillations for each in families):
        wait = 0
    if found := mismatches_after(wait, look):
        raise Mismatch("\n".join(dict.fromkeys(found)))
    if not any(run.has_compared for run in runs.values()):
        reasons = ["under these faults the routes depend on chance"] * (len(possible) < len(names))
        reasons += (reason for run in runs.values() for reason in run.reasons)
        raise NothingToCheck("; ".join(dict.fromkeys(reasons)) or "no node was named")


class _Run:
    """Some checks on some nodes. What they have to compare may depend on the network's stable state."""

    def __init__(self, names: Sequence[str], nodes: Sequence[Node], hosts: Hosts) -> None:
        self._names, self._nodes, self._hosts = names, [node.name for node in nodes], hosts
        self.reasons = dict[str, None]()  # why a check was not made
        self.has_compared = False

    def look(self, expected: Expected) -> list[str]:
        self.has_compared = False
        found = for_each(lambda look: look_once(partial(self._made, look)), list(self._due(expected)))
        return [mismatch for mismatches in found.values() for mismatch in mismatches]

    def _due(self, expected: Expected) -> Iterator[Look]:
        for name in self._names:
            if name in NETWORK_CHECKS:
                yield partial(NETWORK_CHECKS[name], expected, self._nodes, self._hosts)
                continue
            check, needs = CHECKS[name]
            for node in map(expected.plan.nodes.__getitem__, self._nodes):
                if unmet := next(
                    (need for need in (_POWER, *needs) if not need.is_met(expected, node)), None
                ):
                    self.reasons[unmet.otherwise] = None
                else:
                    yield partial(check, expected, node, self._hosts)

    def _made(self, look: Look) -> Iterator[str]:
        """A check of the network finds out only by looking that it has nothing to compare."""
        try:
            yield from look()
            self.has_compared = True
        except NothingToCheck as reason:
            self.reasons[str(reason)] = None
