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
    dead = replace(failures, off=failures.off | failures.silent)
    return Tracer(plan, dead).has_physical_path(source, target)
