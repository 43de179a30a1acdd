"""Puts another routing daemon on every router of a running lab, and the topology's own back."""

from __future__ import annotations

import os
import subprocess
import sys

from router_lab import project
from router_lab.access import Access, owner
from router_lab.errors import LabError
from router_lab.inventory import DAEMON_OVERRIDE
from router_lab.playbook_events import Event, Kind
from router_lab.topology import Daemon, Plan


def are_replaced(plan: Plan) -> bool:
    """Also true after a comparison that was killed."""
    return Access(plan.name).comparison_note.exists()


def configure(plan: Plan, daemon: Daemon | None) -> None:
    """With None, each router gets the daemon that the topology names."""
    note = Access(plan.name).comparison_note
    note.touch()
    os.chown(note, owner(), -1)
    playbook = project.ROOT / "playbooks" / "configure.yml"
    done = subprocess.run(
        [sys.executable, "-P", "-m", "ansible", "playbook", "-i", plan.source, "--limit=routers", playbook],
        env={
            "ANSIBLE_CONFIG": str(project.ROOT / "ansible.cfg"),
            **os.environ,
            "ANSIBLE_STDOUT_CALLBACK": "lab_events",
            DAEMON_OVERRIDE: daemon or "",
        },
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if done.returncode:
        events = map(Event.parse, done.stdout.splitlines())
        causes = [f"{e.host} {e.text}".strip() for e in events if e.kind in (Kind.FAILED, Kind.OUTPUT)]
        raise LabError("\n".join(["The routers could not be given another daemon. Run `up`.", *causes]))
    if daemon is None:
        note.unlink()
