"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_lock
short_description: Take a lab's lock for the rest of the playbook
description:
  - Only one command at a time may change a lab. If another one holds the lock, this fails and names it.
  - In check mode it does nothing.
options:
  lab: {description: The lab's name., type: str, required: true}
  activity:
    description: What other commands are told that this playbook is doing.
    type: str
    required: true
    choices: [building, breaking, grading, removing]
"""
