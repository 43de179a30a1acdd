"""Runs commands when files differ from what they were the last time that the commands succeeded."""

from __future__ import annotations

import hashlib
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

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

STAMPS = Path("/var/lib/routerlab-node/applied")


def digest(patterns: list[str], value: str = "") -> str:
    paths = sorted(path for pattern in patterns for path in Path("/").glob(pattern.lstrip("/")))
    return hashlib.sha256(repr([value, [(str(p), p.read_bytes()) for p in paths]]).encode()).hexdigest()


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
    stamp = STAMPS / module.params["name"]
    wanted = digest(module.params["files"], module.params["value"])
    changed = not stamp.exists() or stamp.read_text() != wanted
    if changed and not module.check_mode:
        stamp.unlink(missing_ok=True)
        for command in module.params["commands"]:
            status, output, errors = module.run_command(command)
            if status:
                module.fail_json(msg=f"`{command}` failed: {(errors or output).strip()}")
        STAMPS.mkdir(parents=True, exist_ok=True)
        for name, files in module.params["covers"].items():
            (STAMPS / name).write_text(digest(files))
        stamp.write_text(wanted)
    module.exit_json(changed=changed)


if __name__ == "__main__":
    main()
