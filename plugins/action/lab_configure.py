"""Renders a service's templates, and sends them to the node with all that puts them into effect."""

from __future__ import annotations

from typing import Any

from router_lab.deploy.configure_action import ConfigureAction


class ActionModule(ConfigureAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        return self.configure(options, variables)
