"""Serves the tasks of the module `lab_failover`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from router_lab.deploy.playbook_job import Playbook, serve
from router_lab.failover_job.job import Failover
from router_lab.failover_job.request import Request


def failover(playbook: Playbook) -> Mapping[str, Any]:
    given = playbook.task.options
    with Failover(Request.of_task(given), given["patience"], playbook.task.sudo_password) as run:
        result = run.outline()
        while (task := playbook.answer(**result).options)["do"] != "finish":
            if task["do"] == "switch":
                result = run.switch(task["daemon"], task["configure"], task["ansible_options"])
            else:
                result = run.measure(task["number"])
        return run.finish()


if __name__ == "__main__":
    serve(failover)
