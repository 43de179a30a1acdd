"""The checks that `Lab.check` knows by name, and when each of them has something to check on a node."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from router_agent.config.problems import did_you_mean
from router_lab.analysis import Expected
from router_lab.errors import InputError, Mismatch, NothingToCheck
from router_lab.observe import checks, network_checks, reachability
from router_lab.observe.convergence import Look, look_once, mismatches_after
from router_lab.observe.daemons import READERS, reader_of
from router_lab.remote.program import for_each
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
_ALTERNATE = _Need(
    lambda expected, node: expected.backups(node.name), "no OSPF route has a loop-free alternate"
)
_VRRP = _Need(checks.vrrp_interfaces, "it does not run VRRP")
_LEARNS = _Need(checks.learned_routes, "there is no route to learn")
_BFD_PEER = _Need(checks.bfd_peers, "no neighbour runs BFD")
_TARGET = _Need(checks.ping_targets, "the plan gives no route to another node and back")

CHECKS: Mapping[str, tuple[checks.Check, Sequence[_Need]]] = {
    "addresses": (checks.addresses, []),
    "agent_settings": (checks.agent_settings, [_AGENT, _GENERATED, _NOT_HALTED]),
    "neighbors": (checks.neighbors, [_PLAN, _READER, _NOT_HALTED, _IS_HEARD, _NEIGHBOR]),
    "routes": (checks.kernel_routes, [_PLAN, _NOT_HALTED]),
    "backups": (checks.backups, [_PLAN, _AGENT, _NOT_HALTED, _ALTERNATE]),
    "metrics": (checks.metrics, [_PLAN, _READER, _NOT_HALTED, _LEARNS]),
    "bfd": (checks.bfd_sessions, [_PLAN, _READER, _NOT_HALTED, _IS_HEARD, _BFD_PEER]),
    "reachability": (checks.reachability, [_PLAN, _TARGET]),
    "vrrp": (checks.virtual_addresses, [_VRRP]),
    "stated_reachability": (reachability.stated_reachability, [_STATED]),
}
NETWORK_CHECKS: Mapping[str, network_checks.NetworkCheck] = {
    "sessions": network_checks.sessions,
    "still_routes": network_checks.still_routes,
    "no_loops": network_checks.no_loops,
}
"""These look at all nodes at once. In a lab that is judged by its plan, they are made only if named."""
_NOT_OF_ROUTING = ("addresses", "agent_settings")


def require(
    names: Sequence[str],
    nodes: Sequence[Node],
    expected: Expected,
    hosts: Hosts,
    wait: float,
    is_predictable: bool,
) -> None:
    """Raises Mismatch unless every check passes within `wait` seconds, on each node that it applies to."""
    __tracebackhide__ = True
    due: list[Look] = []
    reasons = dict[str, None]()
    for name in names or [*CHECKS, *(NETWORK_CHECKS if expected.plan.why_observed else ())]:
        if name not in (known := [*CHECKS, *NETWORK_CHECKS]):
            hint = did_you_mean(name, known) or f" There are: {', '.join(known)}."
            raise InputError(f'there is no check "{name}".{hint}')
        if not is_predictable and name not in _NOT_OF_ROUTING:
            reasons["under these faults the routes depend on chance"] = None
        elif name in NETWORK_CHECKS:
            due.append(partial(NETWORK_CHECKS[name], expected, [node.name for node in nodes], hosts))
        else:
            check, needs = CHECKS[name]
            for node in nodes:
                if unmet := next(
                    (need for need in (_POWER, *needs) if not need.is_met(expected, node)), None
                ):
                    reasons[unmet.otherwise] = None
                else:
                    due.append(partial(check, expected, node, hosts[node.name]))

    def made(look: Look) -> Iterator[str]:
        """A check of the network finds out only by looking that it has nothing to compare."""
        try:
            yield from look()
        except NothingToCheck as reason:
            reasons[str(reason)] = None
            due.remove(look)

    def look_at_all() -> list[str]:
        found = for_each(lambda look: look_once(partial(made, look)), due)
        return [mismatch for mismatches in found.values() for mismatch in mismatches]

    if found := mismatches_after(wait, look_at_all):
        raise Mismatch("\n".join(dict.fromkeys(found)))
    if not due:
        raise NothingToCheck("; ".join(reasons) or "no node was named")
