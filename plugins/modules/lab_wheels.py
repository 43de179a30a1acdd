"""The node's half of the action plugin of this name."""

from __future__ import annotations

import platform
import sys
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule
from ansible.module_utils.wheel_store import AGENT_HOME, WheelStore

DOCUMENTATION = """
module: lab_wheels
short_description: Install the agent and its dependencies from wheels that the controller pushes
description: Tasks give it no options; the action plugin does.
options:
  keep: {description: The wheels to keep. All others are removed., type: list, elements: str}
  install: {description: Wheel files on the node., type: list, elements: path, default: []}
"""


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "keep": {"type": "list", "elements": "str"},
            "install": {"type": "list", "elements": "path", "default": []},
        },
        supports_check_mode=True,
    )
    store = WheelStore(Path(AGENT_HOME))
    if module.params["keep"] is not None:
        store.keep_only(module.params["keep"])
    for wheel in module.params["install"]:
        store.install(Path(wheel))
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    module.exit_json(installed=store.installed(), python=python, machine=platform.machine())


if __name__ == "__main__":
    main()
