"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_software
short_description: Pack the host program, and fetch the agent's dependencies
description:
  - Runs on the controller and fills its cache. The task never counts as changed, and also runs in check mode.
options:
  wheels: {description: Whether to fetch the agent's dependencies too., type: bool, default: false}
  debian:
    description: The Debian release whose Python the dependencies are for.
    type: int
    choices: [12, 13]
    default: 12
"""

EXAMPLES = """
- name: Pack the host program and fetch the agent's dependencies
  lab_software:
    wheels: true
    debian: "{{ lab_debian }}"
  register: software
"""

RETURN = """
program:
  description: The path of the host program on the controller.
  returned: success
  type: str
wheels:
  description: The paths of the dependencies on the controller. It is empty without O(wheels).
  returned: success
  type: list
  elements: str
"""
