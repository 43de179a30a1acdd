"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_reboot
short_description: Reboot a node, and wait until it answers SSH again
description:
  - In check mode it does nothing.
options:
  topology:
    description: The topology file, which is the variable C(lab_topology).
    type: str
    required: true
"""

EXAMPLES = """
- name: Reboot the node
  lab_reboot:
    topology: "{{ lab_topology }}"
"""
