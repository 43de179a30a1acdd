"""Keeps a copy of the configurations that were made by hand, before `up` or `down` discards them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from router_lab.deploy.action import LabAction
from router_lab.deploy.inventory import inventory_plan
from router_lab.deploy.saving import Unsaved
from router_lab.errors import LabError
from router_lab.host.programs import cause_of
from router_lab.wording import few_and_more

_MOST_NAMED = 8


class ActionModule(LabAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        plan = inventory_plan(self.variable("lab_topology"))
        is_down = options["before"] == "down"
        unsaved = Unsaved.at_down(plan.name) if is_down else Unsaved.at_up(plan)
        result: dict[str, Any] = {"silent": list(unsaved.silent), "remarks": []}
        if unsaved.configs:
            threat = "`down` discards" if is_down else "`up` may overwrite"
            routers = _listed([each.node for each in unsaved.configs])
            remark = f"{threat} what was configured by hand on {routers}, and not saved."
            if not self._task.check_mode:
                try:
                    folder = unsaved.keep(plan.name)
                except OSError as error:
                    raise LabError(f"{remark} No copy could be kept: {cause_of(error)}") from None
                remark += f" A copy is in {folder}."
                result["report"] = {"unsaved_copy": str(folder)}
            result["remarks"].append(remark)
        if is_down and unsaved.silent:
            result["remarks"].append(
                f"No answer from {_listed(unsaved.silent)}: any work by hand there is lost."
            )
        return result


def _listed(names: Sequence[str]) -> str:
    return few_and_more(list(dict.fromkeys(names)), _MOST_NAMED)
