"""Sends a node systemd-networkd's files together with its plan."""

from __future__ import annotations

from typing import Any

from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

from router_lab.deploy.action import documented_options
from router_lab.deploy.configure_action import ConfigureAction
from router_lab.errors import LabError

_OF_NETWORKD = ArgumentSpecValidator(documented_options("lab_configure"))


class ActionModule(ConfigureAction):
    def act(self, options: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
        networkd = _OF_NETWORKD.validate(options.pop("networkd"))
        if networkd.error_messages:
            raise LabError(f"in networkd: {networkd.error_messages[0]}")
        return self.configure(networkd.validated_parameters, variables, **options)
