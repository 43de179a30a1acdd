"""Asks the lab's host program for one operation."""

from __future__ import annotations

import json
import os
import sys

from ansible.module_utils.basic import AnsibleModule

DOCUMENTATION = """
module: lab_host
short_description: Make or remove a lab's image, nodes and links
description: Runs one of the operations in C(router_lab/host/operations.py), and returns its result.
options:
  program: {description: The host program., type: path, required: true}
  operation: {description: The operation's name., type: str, required: true}
  arguments: {description: Its arguments., type: dict, default: {}}
"""


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "program": {"type": "path", "required": True},
            "operation": {"type": "str", "required": True},
            "arguments": {"type": "dict", "default": {}},
        },
        supports_check_mode=True,
    )
    # No signal reaches a program behind sudo or SSH, so it watches whether this module is still listened to.
    lifeline = os.dup(1)
    request = json.dumps({**module.params["arguments"], "dry_run": module.check_mode})
    command = [sys.executable, "-I", "-S", module.params["program"], module.params["operation"]]
    status, output, errors = module.run_command(
        command,
        data=request,
        expand_user_and_vars=False,
        pass_fds=[lifeline],
        environ_update={"ROUTERLAB_LIFELINE": str(lifeline)},
    )
    os.close(lifeline)
    if status:
        module.fail_json(msg=errors.strip() or f"the host program was ended (status {status}).")
    result = json.loads(output)
    module.exit_json(changed=bool(result.get("changes")), **result)


if __name__ == "__main__":
    main()
