"""Runs commands when files differ from what they were the last time that the commands succeeded."""

from __future__ import annotations

import shlex

from ansible.module_utils.basic import AnsibleModule
from ansible.module_utils.node_state import Stamp, output_of

DOCUMENTATION = """
module: lab_on_change
short_description: Put changed files into effect, also after an interrupted run
description:
  - A handler is forgotten when a run is interrupted after the file was written, and the next run sees no
    change. This module keeps on the node a digest of what was last put into effect.
options:
  name: {description: Names the digest., type: str, required: true}
  files: {description: Absolute paths or glob patterns., type: list, elements: str, default: []}
  value: {description: More text whose change counts., type: str, default: ""}
  commands: {description: Run in turn and with no shell., type: list, elements: str, required: true}
  covers:
    description: Digests that these commands make needless, as a restart does a reload. Their files by name.
    type: dict
    default: {}
"""


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "name": {"type": "str", "required": True},
            "files": {"type": "list", "elements": "str", "default": []},
            "value": {"type": "str", "default": ""},
            "commands": {"type": "list", "elements": "str", "required": True},
            "covers": {"type": "dict", "default": {}},
        },
        supports_check_mode=True,
    )
    stamp = Stamp(module.params["name"], module.params["files"], module.params["value"])
    changed = not stamp.is_current()
    if changed and not module.check_mode:
        stamp.clear()
        for command in module.params["commands"]:
            output_of(module, *shlex.split(command))
        for name, files in module.params["covers"].items():
            Stamp(name, files).set()
        stamp.set()
    module.exit_json(changed=changed)


if __name__ == "__main__":
    main()
