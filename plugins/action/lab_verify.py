"""Runs the testinfra suites, and shows a line for each as it ends."""

from __future__ import annotations

import os
from typing import Any

from ansible.utils.display import Display

from router_lab.deploy import playbook_job
from router_lab.deploy.action import LabAction


class ActionModule(LabAction):
    _supports_check_mode = False

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        task = playbook_job.Task(options, os.getppid(), self.sudo_password)
        early = None if options["failover"] else variables.get("lab_early_verifier")
        result = playbook_job.start("router_lab.verify", task, Display().display, early)
        # Ansible prints the whole result of a task that fails, and the report lists every check that passed.
        if not self.is_for_routerlab:
            result.pop("report", None)
        return result
