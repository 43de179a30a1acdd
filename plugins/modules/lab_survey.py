"""Reads what earlier runs have left on a node."""

from __future__ import annotations

import pwd
import socket
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule
from ansible.module_utils.records import HOME, STAMPS
from ansible.module_utils.wheel_store import AGENT_HOME, WheelStore

DOCUMENTATION = """
module: lab_survey
short_description: Look once at a node, so that the roles can leave out the tasks that it does not need
description:
  - The play that configures the nodes gives the result to the roles as C(lab_found).
  - It says nothing of the node's files and services. M(lab_configure) compares those in every run.
  - It has no options, and changes nothing.
options: {}
"""

EXAMPLES = """
- name: Look at the node
  lab_survey:
  register: lab_surveyed
"""

RETURN = """
stamps:
  description: The digest of each thing that was put into effect, by its name.
  returned: success
  type: dict
notes:
  description: The names of the node's other records, such as that of its packages.
  returned: success
  type: list
  elements: str
hostname:
  description: The node's host name.
  returned: success
  type: str
users:
  description: The names of the node's users.
  returned: success
  type: list
  elements: str
wheels:
  description: What M(lab_wheels) returns.
  returned: success
  type: dict
"""


def main() -> None:
    AnsibleModule(argument_spec={}, supports_check_mode=True).exit_json(
        stamps={path.name: path.read_text() for path in STAMPS.glob("*")},
        notes=[path.stem for path in HOME.glob("*")],
        hostname=socket.gethostname(),
        users=[user.pw_name for user in pwd.getpwall()],
        wheels=WheelStore(Path(AGENT_HOME)).summary(),
    )


if __name__ == "__main__":
    main()
