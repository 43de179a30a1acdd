"""Pushes to a node the Debian packages that it lacks."""

from __future__ import annotations

from typing import Any

from router_lab.deploy import debs
from router_lab.deploy.action import LabAction


class ActionModule(LabAction):
    _requires_connection = True

    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        mirror = options.pop("mirror")
        node = self.run_module(options, variables)
        if not node.get("missing"):
            return node
        if self._task.check_mode:
            return {"changed": True}
        files = debs.fetch(node["missing"], node["status"], node["suite"], node["architecture"], mirror)
        with self.folder_on_node() as folder:
            options["install"] = [self._transfer_file(str(file), f"{folder}/{file.name}") for file in files]
            return self.run_module(options, variables)
