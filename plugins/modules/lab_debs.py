"""The node's half of the action plugin of this name."""

from __future__ import annotations

import platform
import re
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule
from ansible.module_utils.node_state import Note, output_of

DOCUMENTATION = """
module: lab_debs
short_description: Bring a node's Debian packages in line with the topology, with no internet on the node
description: A new node has its packages from the image. This is for those whose disks are older than an edit.
options:
  packages: {description: Those of the topology. One that leaves is removed., type: list, elements: str}
  more: {description: Others to install., type: list, elements: str}
  standard: {description: Those of every image. They are never removed., type: list, elements: str}
  mirror: {description: Where the action plugin fetches from., type: str}
  install: {description: Package files on the node. The action plugin sets it., type: list, elements: path}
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
