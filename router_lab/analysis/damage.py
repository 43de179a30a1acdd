"""What a damaged network could still do, whatever its routes are."""

from __future__ import annotations

from dataclasses import replace

from router_lab.analysis.failure_state import FailureState
from router_lab.analysis.paths import Tracer
from router_lab.topology import Plan


def is_whole(failures: FailureState) -> bool:
    """A cost moves routes, but breaks nothing."""
    return not (failures.down or failures.blocked or failures.off or failures.silent)


def has_physical_path(plan: Plan, failures: FailureState, source: str, target: str) -> bool:
    """Whether working links join two nodes, through routers whose daemons run.

    The address of a target with no loopback is that of its first interface, and fails with that link.
    """
    tracer, node = Tracer(plan, replace(failures, off=failures.off | failures.silent)), plan.nodes[target]
    if not node.loopback:
        own = node.interfaces[0]
        others = [end for end in plan.links[own.link].ends if end != own] or [own]
        if not any(tracer.are_joined(own, end) for end in others):
            return False
    return tracer.has_physical_path(source, target)
