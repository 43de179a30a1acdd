"""The lab, which runs on the controller.

    file -> plan -> Ansible -> nodes -> observations -+-> verdict -> report
                 -> analysis -> expectations ---------+

A package imports only those above it in this list.

errors, project   failures that the user can mend; where the playbooks are
wording           counts and lists in words
host/             what runs as root on a host
files/            reads and validates users' files
topology/         turns a topology file into a plan
importers/        turns other tools' files into topology files
analysis/         the judge: the routes and paths that a plan must give
scenarios/        reads what to break, and in which order
remote/           SSH to nodes and hosts
observe/          reads kernels, daemons and traffic, and waits for convergence
deploy/           the inventory, settings and software of a lab, and the playbook runner
failover/         makes faults, measures what they cost and gives verdicts
drawing/          draws a plan
report/           a failover run as pages, tables and JSON
whatif/           the work of `analyze`: what each failure would do, with no lab
failover_job/     the work of `failover`
api/              the class `Lab`, for programs and tests
pytest_plugin     the fixture `lab`
verify/ grading/ sim/ dashboard/
                  the work of `verify`, `grade`, `sim` and `ui`
cli/              the `routerlab` command
"""

import pkgutil
from typing import TYPE_CHECKING, Any

from router_lab.errors import (
    Busy,
    InputError,
    LabError,
    Mismatch,
    NeedsRoot,
    NothingToCheck,
    NotUp,
    Unreachable,
)

if TYPE_CHECKING:
    from router_lab.api.lab import Lab
    from router_lab.api.results import StepFailed
    from router_lab.deploy.playbook_events import PlaybookFailed, VerificationFailed

__all__ = [
    "Busy", "InputError", "Lab", "LabError", "Mismatch", "NeedsRoot", "NotUp", "NothingToCheck",
    "PlaybookFailed", "StepFailed", "Unreachable", "VerificationFailed",
]  # fmt: skip

# Imported on first use, since every plugin of Ansible and of pytest imports this package.
_MODULES = {
    "Lab": "api.lab",
    "StepFailed": "api.results",
    "PlaybookFailed": "deploy.playbook_events",
    "VerificationFailed": "deploy.playbook_events",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return pkgutil.resolve_name(f"{__name__}.{_MODULES[name]}:{name}")
