"""Runs the scenarios for failover.yml."""

from __future__ import annotations

import io
import sys

from router_lab.deploy.playbook_program import Job, Outcome, serve
from router_lab.failover_job.job import Failover, restore
from router_lab.failover_job.request import Request
from router_lab.report.baseline import TOLERANCE_MS
from router_lab.topology import load_plan


def failover(job: Job) -> Outcome:
    given = job.arguments
    plan = load_plan(given["topology"])
    if given.get("only_restore"):
        return restore(plan, job.sudo_password)

    def listed(key: str) -> list[str]:
        """`-e NAME=a,b` gives one string."""
        return [each for each in given[key].split(",") if each] if isinstance(given[key], str) else given[key]

    request = Request(
        plan,
        listed("scenarios"),
        int(given["random"]),
        int(given["seed"]),
        listed("compare"),
        given["report"],
        given.get("strict", False),
        given.get("baseline", ""),
        float(given.get("tolerance_ms", TOLERANCE_MS)),
    )
    return Failover(request, float(given["patience"]), job.sudo_password).run()


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a locale with no arrow must not end a run
    serve(failover)
