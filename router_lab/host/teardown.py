"""Removes a lab from a host."""

from __future__ import annotations

import shutil
from contextlib import suppress
from typing import Any

from router_lab.host.cgroups import Cgroup
from router_lab.host.disks import machines_found
from router_lab.host.eviction import end_operations
from router_lab.host.layout import HOME, LABS, RUN, Layout
from router_lab.host.machine import Machine
from router_lab.host.namespaces import Namespace
from router_lab.host.programs import locked
from router_lab.host.spec import LabSpec


def destroy(lab: str, dry_run: bool = False) -> dict[str, Any]:
    """Remove a whole lab. Cgroups and namespaces are found by name, since a crash may leave no spec."""
    layout = Layout(lab)
    cgroups = Cgroup.beginning_with(layout.unit(""))
    fabric = Namespace(layout.fabric)
    traces = [*cgroups, *Namespace.beginning_with(layout.unit(""))]
    if not (traces or fabric.path.exists() or layout.folder.exists() or layout.run.exists()):
        return {"changes": []}
    if not dry_run:
        end_operations(layout)
        with locked(layout.folder):
            for cgroup in Cgroup.beginning_with(layout.unit("")):
                cgroup.remove()
            for namespace in [*Namespace.beginning_with(layout.unit("")), fabric]:
                namespace.delete()
            for machine in _recorded_machines(lab):
                machine.release()
            layout.spec.unlink(missing_ok=True)
            shutil.rmtree(layout.run, ignore_errors=True)
            if layout.folder.exists():  # another `down` may have come first
                shutil.rmtree(layout.folder)
        for folder in (RUN, LABS, HOME):
            with suppress(OSError):
                folder.rmdir()
    return {"changes": [f"removed lab {lab}"]}


def _recorded_machines(lab: str) -> list[Machine]:
    """The nodes' own records are enough, so an existing machine is restored even if the spec is damaged."""
    try:
        return machines_found(LabSpec.load(lab) or LabSpec(lab, "", 0, (), ()))
    except (ValueError, KeyError, TypeError):
        return []  # a damaged record must not keep its lab alive
