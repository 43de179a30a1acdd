"""The node's half of the action plugin of this name."""

from __future__ import annotations

import pwd
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.node_state import output_of
from ansible_collections.routerlab.node.plugins.module_utils.records import wheels_in
from ansible_collections.routerlab.node.plugins.module_utils.wheel_store import AGENT_HOME, RECORD, WheelStore

DOCUMENTATION = """
module: lab_wheels
short_description: Install the agent and its dependencies on a node
description:
  - The controller packs the agent as it is now, fetches its dependencies for the node's Python, and copies
    the wheels that the node lacks. Wheels that are no longer needed are removed. The node needs no internet.
  - In check mode it only says whether something would change.
options:
  user:
    description: A system user for the agent, to make if the node lacks it.
    type: str
  home:
    description: That user's home folder. It is not made.
    type: path
    default: /nonexistent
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


def make_user(module: AnsibleModule) -> bool:
    name = module.params["user"]
    is_missing = bool(name) and all(user.pw_name != name for user in pwd.getpwall())
    if is_missing and not module.check_mode:
        options = "--system", "--user-group", "--no-create-home", "--shell=/usr/sbin/nologin"
        output_of(module, "useradd", *options, f"--home-dir={module.params['home']}", name)
    return is_missing


def main() -> None:
    # The action plugin adds two options: the ids of all wanted wheels, and the files of the missing ones.
    module = AnsibleModule(
        argument_spec={
            **{key: {"type": "str"} for key in ("user", "home")},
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
    module.exit_json(changed=make_user(module), **wheels_in(Path(AGENT_HOME, RECORD)))


if __name__ == "__main__":
    main()
