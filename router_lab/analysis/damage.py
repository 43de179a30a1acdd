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
    """Whether working links join two nodes, through routers whose daemons run."""
    tracer = cables_left(plan, failures)
    return keeps_its_address(plan, tracer, target) and tracer.has_physical_path(source, target)


def cables_left(plan: Plan, failures: FailureState) -> Tracer:
    """A router whose daemon is silent counts as one without power."""
    return Tracer(plan, replace(failures, off=failures.off | failures.silent))


def keeps_its_address(plan: Plan, tracer: Tracer, name: str) -> bool:
    """The address of a node with no loopback is that of its first interface, and fails with that link."""
    node = plan.nodes[name]
    if node.loopback:
        return True
    own = node.interfaces[0]
    others = [end for end in plan.links[own.link].ends if end != own] or [own]
    return any(tracer.are_joined(own, end) for end in others)
