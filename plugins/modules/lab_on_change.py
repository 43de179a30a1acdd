"""Runs commands when files differ from what they were the last time that the commands succeeded."""

from __future__ import annotations

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.node_state import Trigger

DOCUMENTATION = """
module: lab_on_change
short_description: Put changed files into effect, also after an interrupted run
description:
  - A handler is forgotten when a run is interrupted after the file was written, and the next run sees no
    change. This module keeps on the node a digest of what was last put into effect.
  - In check mode it only says whether the files on the node differ from that digest.
options:
  name:
    description: The name under which the node keeps the digest.
    type: str
    required: true
  files:
    description: The files whose contents count, as absolute paths or glob patterns.
    type: list
    elements: str
    default: []
  value:
    description: Further text whose change counts.
    type: str
    default: ""
  commands:
    description: The commands that put a change into effect. They run in turn, with no shell.
    type: list
    elements: str
    required: true
  force:
    description:
      - Run the commands in any case.
      - A file that was edited by hand, and has just been put back, has its old digest again.
    type: bool
    default: false
  covers:
    description:
      - Other digests that these commands bring up to date, as a restart makes a reload needless.
      - It maps each one's O(name) to its O(files).
    type: dict
    default: {}
"""

EXAMPLES = """
- name: Restart nginx if its configuration changed
  lab_on_change:
    name: nginx
    files: [/etc/nginx/nginx.conf, /etc/nginx/conf.d/*.conf]
    commands: [systemctl restart nginx]
"""


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "name": {"type": "str", "required": True},
            "files": {"type": "list", "elements": "str", "default": []},
            "value": {"type": "str", "default": ""},
            "commands": {"type": "list", "elements": "str", "required": True},
            "force": {"type": "bool", "default": False},
            "covers": {"type": "dict", "default": {}},
        },
        supports_check_mode=True,
    )
    trigger = Trigger(**module.params)
    changed = trigger.is_due()
    if changed and not module.check_mode:
        trigger.run(module)
    module.exit_json(changed=changed)


if __name__ == "__main__":
    main()
