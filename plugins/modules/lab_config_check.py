"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_config_check
short_description: Have FRR or BIRD try a router's own configuration
description:
  - The daemon loads the router's C(config) or C(extra_config) on a node, apart from all that runs there.
  - The task fails with the daemon's message and the line of the user's file. It never changes a node.
  - It returns C(daemons), those of FRR that the configuration needs.
options:
  lenient:
    description: Whether only to find FRR's daemons, and pass over the lines that it refuses.
    type: bool
    default: false
  required:
    description: Whether it is a failure if no node is running that could try the configuration.
    type: bool
    default: true
"""

EXAMPLES = """
- name: Check the router's own configuration
  lab_config_check:
  register: checked
"""
