"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_keys
short_description: Make a lab's SSH key and routing key
description:
  - Makes the keys in the lab's folder on the controller, unless they are there. No key enters a variable.
  - In check mode it only says whether they are missing.
options:
  lab: {description: The lab's name., type: str, required: true}
"""

EXAMPLES = """
- name: Make the SSH key and the routing key
  lab_keys:
    lab: "{{ lab_name }}"
"""
