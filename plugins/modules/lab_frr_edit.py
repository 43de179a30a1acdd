"""Puts a change of BGP into effect in a running FRR, so that the other sessions stay up."""

from __future__ import annotations

import tempfile
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.frr_edits import edits
from ansible_collections.routerlab.node.plugins.module_utils.node_state import Stamp, output_of

DOCUMENTATION = """
module: lab_frr_edit
short_description: Change the BGP neighbours and policy of a running FRR
description:
  - It acts only if FRR runs just as the lab last left it, and nothing else in its files has changed.
  - It then brings the digest C(frr) of M(lab_configure) up to date. Otherwise that module restarts FRR.
  - In check mode it does nothing.
options:
  config:
    description: FRR's configuration, as it is to be.
    type: path
    required: true
  files:
    description: The files of the digest C(frr). The digest C(frr-daemons) has all of them but O(config).
    type: list
    elements: str
    required: true
  given:
    description: The folder with the copies of the file and of the running configuration that are in effect.
    type: path
    required: true
"""

EXAMPLES = """
- name: Change BGP in the running FRR
  lab_frr_edit:
    config: /etc/frr/frr.conf
    files: [/etc/frr/daemons, /etc/frr/frr.conf]
    given: "{{ lab_paths.given }}"
"""

_SHOW = "vtysh", "-c", "show running-config"


def edit(module: AnsibleModule, config: str, files: list[str], given: Path) -> bool:
    stamp, copy, running = Stamp("frr", files), given / "frr", given / "frr-running"
    is_known = all(path.exists() for path in (stamp.path, copy, running))
    is_known = is_known and stamp.path.stat().st_size > 0  # an interrupted change leaves it empty
    if not is_known or not Stamp("frr-daemons", [each for each in files if each != config]).is_current():
        return False
    text = Path(config).read_text("utf-8")
    commands = edits(copy.read_text("utf-8"), text)
    if not commands or module.run_command(list(_SHOW))[1] != running.read_text("utf-8"):
        return False
    stamp.clear()
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as file:  # a password may be among them
        print(*commands, sep="\n", file=file, flush=True)
        if module.run_command(["vtysh", "--inputfile", file.name])[0]:
            return False
    output_of(module, "vtysh", "-c", "clear bgp * soft")
    copy.write_text(text, "utf-8")
    running.write_text(output_of(module, *_SHOW), "utf-8")
    stamp.set()
    return True


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "config": {"type": "path", "required": True},
            "files": {"type": "list", "elements": "str", "required": True},
            "given": {"type": "path", "required": True},
        },
        supports_check_mode=True,
    )
    config, files, given = (module.params[name] for name in ("config", "files", "given"))
    module.exit_json(changed=not module.check_mode and edit(module, config, files, Path(given)))


if __name__ == "__main__":
    main()
