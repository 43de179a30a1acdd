"""The node's half of the action plugin of this name."""

from __future__ import annotations

import platform
import re
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.node_state import Note, output_of

DOCUMENTATION = """
module: lab_debs
short_description: Bring a node's Debian packages in line with the topology
description:
  - A new node has its packages from the image. This module is for a node whose disk is older than an edit.
  - The controller fetches the packages for the node's release, so the node needs no internet.
  - In check mode it only says whether something would change.
options:
  packages:
    description: The topology's packages. One that has left this list since the last run is removed.
    type: list
    elements: str
    required: true
  more:
    description: Further packages to install. They stay when they leave this list.
    type: list
    elements: str
    default: []
  standard:
    description: The packages of every image, which are never removed.
    type: list
    elements: str
    required: true
  mirror:
    description: The Debian mirror. If it is empty, mmdebstrap chooses one.
    type: str
    default: ""
"""

EXAMPLES = """
- name: Give the node curl beside the topology's packages
  lab_debs:
    packages: "{{ lab_packages }}"
    more: [curl]
    standard: "{{ lab_standard_packages }}"
"""

_NAME = re.compile(r"[a-z0-9][a-z0-9+.-]+")
_APT = ("apt-get", "--yes", "--no-install-recommends", "-oDpkg::Options::=--force-confold")


def installed(module: AnsibleModule) -> dict[str, set[str]]:
    """Each package, and the names that it answers to."""
    rows = output_of(module, "dpkg-query", "-Wf", "${db:Status-Status} ${Package} ${Provides}\n")
    words = (re.sub(r"\(.*?\)|,", "", row).split() for row in rows.splitlines())
    return {names[0]: set(names) for status, *names in words if status == "installed"}


def main() -> None:
    names = {"type": "list", "elements": "str"}
    # The action plugin has checked the task's options. It adds `install`: package files on the node.
    module = AnsibleModule(
        argument_spec=dict.fromkeys(("packages", "more", "standard", "install"), names),
        supports_check_mode=True,
    )
    module.run_command_environ_update = {"DEBIAN_FRONTEND": "noninteractive"}
    listed, files = module.params["packages"], module.params["install"]
    # The image's builder also takes "name=version", patterns and files. Only names count here.
    wanted = {*listed, *(name[0] for each in module.params["more"] if (name := _NAME.match(each)))}
    note = Note("packages")
    dropped = set(note.read() or ()) - wanted - set(module.params["standard"])
    if not (wanted or dropped):
        module.exit_json(changed=False)

    present = installed(module)
    missing = sorted(wanted.difference(*present.values()))
    if missing and files is None:
        if not module.check_mode:
            module.run_command(["dpkg", "--configure", "--pending"])  # after an interrupted run
        module.exit_json(
            missing=missing,
            status=Path("/var/lib/dpkg/status").read_text(),
            suite=platform.freedesktop_os_release()["VERSION_CODENAME"],
            architecture=output_of(module, "dpkg", "--print-architecture").strip(),
        )
    if not module.check_mode:
        note.write(sorted({*listed, *dropped}))
        if files:
            output_of(module, *_APT, "install", *files)
        now = installed(module)
        # apt removes what is marked as automatic once nothing needs it.
        asked = {name for name, aliases in now.items() if aliases & wanted}
        if unasked := (now.keys() - present.keys() | dropped & now.keys()) - asked:
            output_of(module, "apt-mark", "auto", *unasked)
        if asked and (files or dropped):
            output_of(module, "apt-mark", "manual", *asked)
        if dropped:
            output_of(module, *_APT, "autoremove")
        note.write(listed)
    module.exit_json(changed=bool(files or dropped))


if __name__ == "__main__":
    main()
