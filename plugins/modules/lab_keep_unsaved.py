"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_keep_unsaved
short_description: Keep a copy of the routing configurations that were made by hand and not saved
description:
  - It asks the running nodes, and writes to a new folder under C(~/.local/state/routerlab/unsaved).
  - It returns C(remarks), the sentences to tell the user, and C(silent), the nodes that did not answer.
  - In check mode it writes nothing.
options:
  before:
    description: The command that is about to run. C(up) leaves routers with no daemon alone.
    type: str
    choices: [up, down]
    required: true
"""

EXAMPLES = """
- name: Keep what was configured by hand
  lab_keep_unsaved:
    before: down
  register: kept
"""
