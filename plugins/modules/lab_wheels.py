"""The node's half of the action plugin of this name."""

from __future__ import annotations

import platform
import sys
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule
from ansible.module_utils.wheel_store import AGENT_HOME, WheelStore

DOCUMENTATION = """
module: lab_wheels
short_description: Install the agent and its dependencies on a node
description:
  - The controller packs the agent as it is now, fetches its dependencies for the node's Python, and copies
    the wheels that the node lacks. Wheels that are no longer needed are removed. The node needs no internet.
  - It has no options. In check mode it only says whether something would change.
options: {}
"""

EXAMPLES = """
- name: Push the agent
  lab_wheels:
"""

RETURN = """
installed:
  description: The ids of the wheels that the node has.
  returned: success
  type: list
  elements: str
python:
  description: The version of the node's Python, such as C(3.11).
  returned: success
  type: str
machine:
  description: The node's processor, such as C(x86_64).
  returned: success
  type: str
optimize:
  description: The level of Python's C(-O) for which the node has bytecode.
  returned: success
  type: int
"""


def main() -> None:
    # Only the action plugin gives these: the ids of all wanted wheels, and the files of the missing ones.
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
    module.exit_json(
        installed=store.installed(), python=python, machine=platform.machine(), optimize=store.optimize
    )


if __name__ == "__main__":
    main()
