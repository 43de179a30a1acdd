"""Gives the shipped plays the group_vars/ and host_vars/ that lie beside a lab folder's site.yml."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

from ansible import constants
from ansible.plugins.vars import host_group_vars

from router_lab import project
from router_lab.deploy.lab_folder import folder_of

DOCUMENTATION = """
name: lab_folder
short_description: The variables beside a lab folder's playbooks
description: Ansible looks only beside the file that holds a play, and the lab's plays are imported.
"""


class VarsModule(host_group_vars.VarsModule):
    REQUIRES_ENABLED = False

    def get_vars(self, loader: Any, path: str, entities: Any, cache: bool = True) -> Any:
        folder = _stand_in_for(str(path))
        return super().get_vars(loader, folder, entities, cache) if folder else {}


@functools.cache
def _stand_in_for(path: str) -> str | None:
    is_shipped = Path(path).resolve() == project.ROOT / "playbooks"
    return str(folder_of(constants.CONFIG_FILE)) if is_shipped else None
