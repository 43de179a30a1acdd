"""Puts another routing daemon on every router of a running lab, and the topology's own back."""

from __future__ import annotations

import os

from router_lab import project
from router_lab.deploy.inventory import DAEMON_OVERRIDE
from router_lab.deploy.playbook_process import play
from router_lab.remote.access import Access, owner
from router_lab.topology import Daemon, Plan


def are_replaced(plan: Plan) -> bool:
    """Also true after a comparison that was killed."""
    return Access(plan.name).comparison_note.exists()


def configure(plan: Plan, daemon: Daemon | None) -> None:
    """With None, each router gets the daemon that the topology names."""
    note = Access(plan.name).comparison_note
    note.touch()
    os.chown(note, owner(), -1)
    playbook, override = project.ROOT / "playbooks/configure.yml", {DAEMON_OVERRIDE: daemon or ""}
    run = play(playbook, plan.source, options=["--limit=routers"], environment=override)
    run.require_passed("The routers could not be given another daemon. Run `up`.")
    if daemon is None:
        note.unlink()
