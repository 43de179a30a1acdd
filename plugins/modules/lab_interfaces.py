"""The node's half of the action plugin of this name."""

from __future__ import annotations

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.configuration import (
    REQUEST,
    configure,
    leave_receipt,
)
from ansible_collections.routerlab.node.plugins.module_utils.leftovers import Leftovers

DOCUMENTATION = """
module: lab_interfaces
short_description: Configure systemd-networkd, and remove the addresses and routes that left a node's plan
description:
  - It removes only what the lab gave the node, and has systemd-networkd put back what is missing.
  - Where the plan gives an interface a link-local address, it removes the one that Linux has generated.
  - When IPv6 leaves the plan, the kernel's IPv6 settings get back the values that they had before.
  - It also removes the rate limits that an earlier release had systemd-networkd make.
  - In check mode it only says what would change.
options:
  lab:
    description: The lab's name. Each lab has a note of its own on the node.
    type: str
    required: true
  node:
    description: The node's entry in the plan, which is the variable C(lab_node).
    type: dict
    required: true
  networkd:
    description: The files and commands that configure systemd-networkd, as the options of M(lab_configure).
    type: dict
    required: true
"""

EXAMPLES = """
- name: Give the node its loopback address
  lab_interfaces:
    lab: "{{ lab_name }}"
    node: "{{ lab_node }}"
    networkd:
      files: [{template: loopback.network.j2, dest: /etc/systemd/network/10-routerlab-lo.network}]
      service: systemd-networkd.service
"""

RETURN = """
removed:
  description: The command that removes each leftover.
  returned: if the node was contacted
  type: list
  elements: str
"""


def main() -> None:
    module = AnsibleModule(
        argument_spec={"lab": {"type": "str"}, "node": {"type": "dict"}, **REQUEST}, supports_check_mode=True
    )
    leftovers = Leftovers(module)
    leftovers.note_plan()
    configured = configure(module)
    removed = leftovers.remove()
    if leftovers.is_complete:
        leave_receipt(module, *leftovers.watched())
    module.exit_json(**configured | removed | {"changed": configured["changed"] or removed["changed"]})


if __name__ == "__main__":
    main()
