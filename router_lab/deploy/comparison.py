"""The daemon that `failover --compare` has on every router at the moment.

A note in the lab's folder names it. The note stays until the topology's own daemons are back, so that the
run after a killed one knows that it must put them back.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from router_lab import project
from router_lab.deploy import lock
from router_lab.deploy.playbook_process import play
from router_lab.host.lock_holder import Activity, Holder
from router_lab.remote.access import Access, write_for_owner
from router_lab.topology import Daemon, Plan


def choose(lab: str, daemon: Daemon | None) -> None:
    """With None, each router is to get the daemon that the topology names."""
    write_for_owner(Access(lab).comparison_note, daemon or "")


def chosen(lab: str) -> Daemon | None:
    """Only the run that compares gets a daemon. To all others, such as `up`, the topology holds."""
    holder, note = Holder.of(lab), Access(lab).comparison_note
    if holder and holder.activity is Activity.BREAKING and lock.is_held(lab):
        with suppress(OSError, ValueError):
            if note.stat().st_mtime >= holder.since:  # or else a killed run wrote it
                return Daemon(note.read_text())
    return None


def configure_routers(plan: Plan, options: Sequence[str], variables: Mapping[str, Any] | None = None) -> None:
    """For a run whose own play does not have the routers, or has been interrupted.

    It needs that run's inventories and variables, or the routers' templates would come out differently.
    """
    run = play(
        project.ROOT / "playbooks/configure.yml",
        plan.source,
        variables=variables,
        options=[*options, "--limit=routers"],
    )
    run.require_passed("The routers could not be given another daemon. Run `up`.")


def put_back(plan: Plan, options: Sequence[str], variables: Mapping[str, Any] | None) -> None:
    if (note := Access(plan.name).comparison_note).exists():
        with lock.held(plan.name, Activity.BUILDING):
            choose(plan.name, None)
            configure_routers(plan, options, variables)
            note.unlink()
