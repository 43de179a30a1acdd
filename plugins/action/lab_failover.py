"""Starts a failover run as a job of its own, and passes the later tasks on to it."""

from __future__ import annotations

import os
from typing import Any

from ansible import context
from ansible.utils.display import Display

from router_lab.deploy import playbook_job
from router_lab.deploy.action import LabAction


class ActionModule(LabAction):
    _supports_check_mode = False

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        needed = "topology" if options["do"] == "start" else "job"
        if needed not in options:
            return {"failed": True, "msg": f"`do: {options['do']}` needs the option `{needed}`."}
        others = (
            each for each in variables["ansible_inventory_sources"] if each != variables["lab_topology"]
        )
        options["ansible_options"] = [
            *(f"--inventory={each}" for each in others),
            *(f"--extra-vars={each}" for each in context.CLIARGS["extra_vars"]),
        ]
        task = playbook_job.Task(options, os.getppid(), self.sudo_password)
        if options["do"] == "start":
            return playbook_job.start("router_lab.failover_job", task, Display().display)
        if options["do"] != "measure" or self.is_for_routerlab:
            return playbook_job.resume(options["job"], task, Display().display)
        # Ansible may print a task's name only when it has ended, so a scenario's rows go into its result.
        rows: list[str] = []
        result = playbook_job.resume(options["job"], task, rows.append)
        if not (head := result.get("table_head")):
            return result
        table = "\n".join([head, *(row for row in rows if row != head)])
        return {
            "failed": result["failed"],
            "msg": result["msg"],
            "table": table,
            "_ansible_verbose_always": True,
        }
