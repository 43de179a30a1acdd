"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_survey_host
short_description: Look once at the controller, so that a build with nothing to do runs no module
description:
  - It compares the lab's folder, keys, nodes and links with the topology, and changes nothing.
  - It does not look at the lab's other hosts.
options:
  topology:
    description: The topology file, which is the variable C(lab_topology).
    type: str
    required: true
  program:
    description: The host program, as M(lab_software) has packed it.
    type: path
    required: true
  wheels:
    description: The file names of the agent's dependencies.
    type: list
    elements: str
    default: []
  packages:
    description: The image's further Debian packages.
    type: list
    elements: str
    default: []
"""

EXAMPLES = """
- name: Look at the lab
  lab_survey_host:
    topology: "{{ lab_topology }}"
    program: "{{ lab_build_software.program }}"
  register: lab_build_found
"""

RETURN = """
is_current:
  description: Whether all is as wanted, and every node answers SSH. It is also false if the survey failed.
  returned: success
  type: bool
host_keys:
  description: Each node's public SSH host key.
  returned: if RV(is_current)
  type: dict
"""
