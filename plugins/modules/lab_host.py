"""Asks the lab's host program for one operation."""

from __future__ import annotations

import json
import os
import sys
from typing import Any

from ansible.module_utils.basic import AnsibleModule
from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

DOCUMENTATION = """
module: lab_host
short_description: Make or remove a lab's image, nodes and links
description:
  - Runs one operation of the host program, as root on a machine that holds nodes of the lab.
  - Each option names the operations that take it. Any other operation refuses it.
  - In check mode the operation only says what it would change.
options:
  program:
    description: The host program on that machine. The module C(lab_software) packs it.
    type: path
    required: true
  operation:
    description: What to do.
    type: str
    required: true
    choices:
      check_host: Fail if the lab does not fit the machine, and say which packages and images it lacks.
      check_management: Fail if making an existing machine a node would cut off SSH.
      name_disks: Record on each disk of an early release which node it belongs to.
      build_image: Build the image that a provider's nodes start from.
      apply_nodes: Remove, make and start nodes until they are as specified and answer SSH.
      apply_links: Make and remove cables and switches until they are as specified.
      await_nodes: Wait until nodes that were left booting answer SSH.
      evict_holder: End the command that holds the lab's lock.
      destroy: Remove the lab from the machine.
  spec:
    description:
      - The lab's hosts, nodes and links, as the filter C(lab_host_spec) gives them.
      - Required by V(check_host), V(check_management), V(name_disks), V(apply_nodes) and V(apply_links).
    type: dict
  lab:
    description: The lab's name. Required by V(await_nodes), V(evict_holder) and V(destroy).
    type: str
  nodes:
    description: The names of nodes from RV(booting). Required by V(await_nodes).
    type: list
    elements: str
  wheels:
    description: The file names of the agent's dependencies. Required by V(check_host) and V(build_image).
    type: list
    elements: str
  packages:
    description: The image's further Debian packages. Required by V(check_host) and V(build_image).
    type: list
    elements: str
  authorized_key:
    description:
      - The public SSH key that opens the nodes. A disk that was made for another key is replaced.
      - Required by V(apply_nodes). Without it, V(check_host) counts every node as new.
    type: str
  connection:
    description: The value of E(SSH_CONNECTION) on the machine. Required by V(check_management).
    type: str
  prefixes:
    description: Every prefix to which the node may get a route. Required by V(check_management).
    type: list
    elements: str
  names:
    description: The name of each host name's node. Required by V(name_disks).
    type: dict
  provider:
    description: The provider whose image is meant. Required by V(build_image).
    type: str
    choices: [container, qemu, libvirt]
  debian:
    description: The Debian release for V(build_image). Without it, the image is of Debian 12.
    type: int
    choices: [12, 13]
  wheel_folder:
    description: The folder on the machine that holds O(wheels). Required by V(build_image).
    type: path
  mirror:
    description: The Debian mirror for V(build_image). Without it, mmdebstrap chooses one.
    type: str
  images:
    description: Each provider's image, as RV(images) has it. Required by V(apply_nodes).
    type: dict
  boot_seconds:
    description: How long V(apply_nodes) and V(await_nodes) wait for a boot. Without it, that is 600 s.
    type: int
  wait:
    description: With false, V(apply_nodes) returns as soon as the new containers can get their links.
    type: bool
  arguments:
    description:
      - An earlier way to give an operation's options, as one mapping.
      - Its keys are checked like the options of the same names.
    type: dict
"""

EXAMPLES = """
- name: Connect the links
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: apply_links
    spec: "{{ lab_topology | lab_host_spec(lab_site) }}"
"""

RETURN = """
changes:
  description: What was done, in words.
  returned: by the operations that change something
  type: list
  elements: str
packages:
  description: The Debian packages that the machine lacks.
  returned: by V(check_host)
  type: list
  elements: str
images:
  description: For each provider, its image's C(path), and whether the image is still C(to_build).
  returned: by V(check_host)
  type: dict
accelerator:
  description: A sentence that says whether VMs run with KVM.
  returned: by V(check_host)
  type: str
booting:
  description: The nodes that may not answer SSH yet.
  returned: by V(apply_nodes)
  type: list
  elements: str
host_keys:
  description: Each node's public SSH host key.
  returned: by V(apply_nodes)
  type: dict
"""

# The options that each operation requires, and those that it may have as well.
OPERATIONS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "check_host": (("spec", "wheels", "packages"), ("authorized_key",)),
    "check_management": (("spec", "connection", "prefixes"), ()),
    "name_disks": (("spec", "names"), ()),
    "build_image": (("provider", "wheels", "packages", "wheel_folder"), ("mirror", "debian")),
    "apply_nodes": (("spec", "images", "authorized_key"), ("boot_seconds", "wait")),
    "await_nodes": (("lab", "nodes"), ("boot_seconds",)),
    "apply_links": (("spec",), ()),
    "evict_holder": (("lab",), ()),
    "destroy": (("lab",), ()),
}
_OPTIONS: dict[str, dict[str, Any]] = {
    **{name: {"type": "dict"} for name in ("spec", "names", "images")},
    **{name: {"type": "str"} for name in ("lab", "authorized_key", "connection", "mirror")},
    **{name: {"type": "list", "elements": "str"} for name in ("wheels", "packages", "prefixes", "nodes")},
    "provider": {"type": "str", "choices": ["container", "qemu", "libvirt"]},
    "debian": {"type": "int", "choices": [12, 13]},
    "wheel_folder": {"type": "path"},
    "boot_seconds": {"type": "int"},
    "wait": {"type": "bool"},
}


def _stated(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in _OPTIONS and value is not None}


def options_of_operation(module: AnsibleModule) -> dict[str, Any]:
    checked = ArgumentSpecValidator(_OPTIONS).validate(module.params["arguments"] or {})
    if checked.error_messages:
        module.fail_json(msg=f"in arguments: {checked.error_messages[0]}")
    own, mapped = _stated(module.params), _stated(checked.validated_parameters)
    given, operation = own | mapped, module.params["operation"]
    required, optional = OPERATIONS[operation]
    problems = {
        "given twice, also in arguments": own.keys() & mapped.keys(),
        f"required by the operation {operation}": set(required) - given.keys(),
        f"not taken by the operation {operation}": given.keys() - {*required, *optional},
    }
    if found := [f"{', '.join(sorted(names))}: {what}." for what, names in problems.items() if names]:
        module.fail_json(msg="\n".join(found))
    return given


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "program": {"type": "path", "required": True},
            "operation": {"type": "str", "required": True, "choices": list(OPERATIONS)},
            **_OPTIONS,
            "arguments": {"type": "dict"},
        },
        supports_check_mode=True,
    )
    request = json.dumps({**options_of_operation(module), "dry_run": module.check_mode})
    # No signal reaches a program behind sudo or SSH, so it watches whether this module is still listened to.
    lifeline = os.dup(1)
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
