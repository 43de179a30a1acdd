"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_survey
short_description: Look once at a node, so that the roles can leave out the tasks that it does not need
description:
  - The plays that configure the nodes give RV(found) to the roles as C(lab_found).
  - It has no options, and changes nothing.
options: {}
"""

EXAMPLES = """
- name: Look at the node
  lab_survey:
  register: lab_surveyed
"""

RETURN = """
found:
  description: What the node has. It is empty if the node did not answer, and then no task is left out.
  returned: success
  type: dict
  contains:
    stamps: {description: The digest of each thing that was put into effect by its name., type: dict}
    notes: {description: The names of the node's other records such as that of its packages., type: list}
    fulfilled:
      description: A digest for each task of M(lab_configure) whose files and service are as it left them.
      type: list
    hostname: {description: The node's host name., type: str}
    users: {description: The names of the node's users., type: list}
    wheels: {description: What M(lab_wheels) returns., type: dict}
"""
