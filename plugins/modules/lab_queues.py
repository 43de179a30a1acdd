"""The node's half of the action plugin of this name."""

from __future__ import annotations

import re
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.node_state import Note, Stamp, output_of

DOCUMENTATION = """
module: lab_queues
short_description: Give a node the rate limits and delays of its links, now and at each boot
description:
  - systemd-networkd neither changes nor removes a queue, so a unit of the lab makes them.
  - A queue that was changed or removed by hand is made anew.
  - In check mode it only says whether something would change.
options:
  topology:
    description: The topology file, which is the variable C(lab_topology).
    type: str
    required: true
"""

EXAMPLES = """
- name: Limit and delay the links
  lab_queues:
    topology: "{{ lab_topology }}"
"""


def stamp_of(module: AnsibleModule) -> Stamp:
    """Of the wanted files, and of the queues that the kernel has."""
    listed = [
        re.sub(r"refcnt \d+", "", module.run_command(["tc", "qdisc", "show", "dev", name])[1])
        for name in module.params["interfaces"]
    ]
    state = module.run_command(["systemctl", "is-active", module.params["unit"]])[1]
    return Stamp("queues", value=repr([module.params["files"], listed, state]))


def main() -> None:
    # The action plugin has checked the task's options. It gives these in their place.
    module = AnsibleModule(
        argument_spec={"unit": {"type": "str"}, "files": {"type": "dict"}, "interfaces": {"type": "list"}},
        supports_check_mode=True,
    )
    unit, files, written = module.params["unit"], module.params["files"], Note("queue-files")
    former = written.read() or []
    changed = bool(files or former) and not stamp_of(module).is_current()
    if changed and not module.check_mode:
        written.write(sorted({*former, *files}))
        module.run_command(["systemctl", "disable", "--now", unit])  # it fails if there is none
        for path in map(Path, former):
            path.unlink(missing_ok=True)
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)
        module.run_command(["systemctl", "reset-failed", unit])
        output_of(module, "systemctl", "daemon-reload")
        if files and module.run_command(["systemctl", "enable", "--now", unit])[0]:
            log = output_of(module, "journalctl", "--boot", f"--unit={unit}", "--lines=15", "--output=cat")
            module.fail_json(msg=f"the rate limits and delays could not be set:\n{log.strip()}")
        written.write(sorted(files))
        stamp_of(module).set()
    module.exit_json(changed=changed)


if __name__ == "__main__":
    main()
