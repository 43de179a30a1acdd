"""The node's half of the action plugin of this name."""

from __future__ import annotations

import json
import re
import tarfile
from pathlib import Path
from typing import Any

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.file_tree import Conflict, FileTree
from ansible_collections.routerlab.node.plugins.module_utils.node_state import Note, Stamp, output_of
from ansible_collections.routerlab.node.plugins.module_utils.startup import PATIENCE_SECONDS, REPORT, UNIT

DOCUMENTATION = """
module: lab_services
short_description: Give a node the topology's C(files), and run its C(startup) commands
description:
  - It reads both from the plan, so Jinja never sees them.
  - On a node with commands, the services of the topology's packages are disabled. The commands start them.
  - In check mode it only says whether something would change.
options:
  state:
    description:
      - V(present) takes the former files and commands back and lays the new ones, if either changed.
      - V(started) runs the commands unless they have run since the node booted, and waits for them.
    type: str
    required: true
    choices: [present, started]
  standard:
    description: The packages of every image, whose services are left alone.
    type: list
    elements: str
    default: []
"""

EXAMPLES = """
- name: Lay the files
  lab_services:
    state: present
    standard: "{{ lab_standard_packages }}"
"""

RETURN = """
has_commands:
  description: Whether the node has a command that is no comment.
  returned: with O(state=present)
  type: bool
needs_reboot:
  description: Whether the effects of former commands remain, which only a reboot takes back.
  returned: with O(state=present)
  type: bool
notes:
  description: A sentence for each command that was left running, though it is no server.
  returned: with O(state=started)
  type: list
  elements: str
"""


def package_services(module: AnsibleModule) -> set[str]:
    """The enabled services that came with the topology's packages, or with what those depend on."""

    def with_dependencies(names: list[str]) -> set[str]:
        listed = output_of(module, "apt-cache", "depends", "--recurse", "--installed", "--important", *names)
        return set(re.findall(r"^[a-z0-9]\S+", listed, re.MULTILINE))

    if not module.params["packages"]:
        return set()
    added = with_dependencies(module.params["packages"]) - with_dependencies(module.params["standard"])
    files = module.run_command(["dpkg-query", "--listfiles", *added])[1]  # it fails for a virtual package
    shipped = set(re.findall(r"/systemd/system/([^/@\s]+\.(?:service|socket))$", files, re.MULTILINE))
    return shipped & {link.name for link in Path("/etc/systemd/system").glob("*.wants/*")}


def lay(module: AnsibleModule) -> None:
    disabled = Note("disabled-services")
    with tarfile.open(module.params["archive"]) as archive:
        try:
            FileTree().replace_with(archive)
        except Conflict as conflict:
            module.fail_json(msg=f"files: {conflict}")
    module.run_command(["systemctl", "stop", UNIT])  # it fails if there is none
    output_of(module, "systemctl", "daemon-reload")
    module.run_command(["systemctl", "reset-failed", UNIT])
    for unit in disabled.read() or ():
        module.run_command(["systemctl", "--no-reload", "enable", unit])  # its package may be gone
    services = sorted(package_services(module))
    disabled.write(services if module.params["has_commands"] else [])
    if services and module.params["has_commands"]:
        output_of(module, "systemctl", "disable", "--now", *services)
    elif services and module.run_command(["systemctl", "restart", *services])[0]:
        status = module.run_command(["systemctl", "status", "--state=failed", "--full", *services])[1]
        module.fail_json(msg=f"with these files, a service does not start:\n{status}")


def unit_state(module: AnsibleModule) -> str:
    return str(module.run_command(["systemctl", "is-active", UNIT])[1]).strip()


def make_present(module: AnsibleModule) -> dict[str, Any]:
    stamp = Stamp("services", value=module.params["digest"])
    if stamp.is_current() or not (module.params["digest"] or FileTree().was_used()):
        return {"changed": False}
    if module.check_mode:
        return {"changed": True}
    if not module.params["archive"]:
        return {"needs_archive": True}
    stamp.clear()
    lay(module)
    stamp.set()
    return {"changed": True}


def needs_reboot(module: AnsibleModule) -> bool:
    """Commands run once in a boot, since a second `ip route add` fails and a second `nft add` adds again."""
    if not (module.params["may_reboot"] and REPORT.exists()):
        return False
    return unit_state(module) not in ("active", "activating")


def start(module: AnsibleModule) -> dict[str, Any]:
    if not module.params["has_commands"] or unit_state(module) == "active":
        return {"changed": False, "notes": []}
    if module.check_mode:
        return {"changed": True, "notes": []}
    # Just after a boot the commands may have failed already. Running them again would hide the cause.
    if unit_state(module) != "failed" or not REPORT.exists() or not module.params["may_reboot"]:
        module.run_command(["systemctl", "start", UNIT])
    report = json.loads(REPORT.read_text()) if REPORT.exists() else {}
    if unit_state(module) != "active":
        log = output_of(module, "journalctl", "--boot", f"--unit={UNIT}", "--lines=10", "--output=cat")
        module.fail_json(msg=f"startup: {report.get('failure') or log.strip()}")
    ending = f"had not ended after {PATIENCE_SECONDS} s, and was left running."
    return {"changed": True, "notes": [f"`{each.strip()}` {ending}" for each in report["left_running"]]}


def main() -> None:
    names = {"type": "list", "elements": "str"}
    # The action plugin has checked the task's options. It adds what it reads from the plan.
    module = AnsibleModule(
        argument_spec={
            **{key: {"type": "str"} for key in ("state", "digest", "archive")},
            **{key: {"type": "bool"} for key in ("has_commands", "may_reboot")},
            **dict.fromkeys(("packages", "standard"), names),
        },
        supports_check_mode=True,
    )
    if module.params["state"] == "started":
        module.exit_json(**start(module))
    outcome = make_present(module)
    module.exit_json(**outcome, needs_reboot=needs_reboot(module), has_commands=module.params["has_commands"])


if __name__ == "__main__":
    main()
