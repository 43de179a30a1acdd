"""Makes a fault that lasts until a later task undoes it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ansible import constants
from ansible.utils.display import Display

from router_lab.deploy.action import LabAction
from router_lab.deploy.inventory import inventory_plan
from router_lab.deploy.lock import Activity
from router_lab.deploy.playbook_process import playbook_lock
from router_lab.errors import LabError
from router_lab.host.programs import locked


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        # Ansible's main process loads this file for every `up`, which seldom needs these.
        from router_lab.failover.kept_faults import KeptFaults
        from router_lab.report.as_json import step_json

        if "lab_topology" not in variables:
            raise LabError("lab_fault needs a topology file as the inventory. Give it with -i.")
        plan, dry_run = inventory_plan(variables["lab_topology"]), self._task.check_mode
        state, measure, patience = map(options.pop, ("state", "measure", "patience"))
        with locked(Path(constants.DEFAULT_LOCAL_TMP)):  # the hosts of a play take turns
            if not dry_run:
                playbook_lock().take(plan.name, Activity.BREAKING)
            faults = KeptFaults(plan, self.sudo_password, patience, measure)
            outcome = faults.ensure(options, present=state == "present", dry_run=dry_run)
        for warning in outcome.warnings:
            Display().warning(warning)
        result: dict[str, Any] = {"changed": outcome.changed, "faults": outcome.after}
        if self._task.diff:
            sides = {"before": outcome.before, "after": outcome.after}
            result["diff"] = {side: "".join(f"{each}\n" for each in sides[side]) for side in sides}
        if outcome.step and outcome.step.passed:
            result["step"] = step_json(outcome.step)
        elif outcome.step:
            result |= {
                "failed": True,
                "msg": "\n".join([f"{outcome.step.step.action}:", *outcome.step.failures]),
            }
        return result
