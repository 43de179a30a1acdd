"""The node's half of the action plugin of this name."""

from __future__ import annotations

from ansible.module_utils.basic import AnsibleModule

from ansible_collections.routerlab.node.plugins.module_utils.configuration import (
    REQUEST,
    configure,
    leave_receipt,
)

DOCUMENTATION = """
module: lab_configure
short_description: Write a service's files, put them into effect and keep it running, in one round trip
description:
  - It compares each file with the node's in every run, so one that was changed by hand is put right.
  - It does not contact a node on which M(lab_survey) has found all as the same task left it.
  - The routing keys are masked in the diff, and in what O(files[].validate) prints.
  - In check mode it only says what would change.
options:
  files:
    description: The files to write. If one of them is refused, none is written. Missing folders are made.
    type: list
    elements: dict
    default: []
    suboptions:
      template:
        description:
          - The name of the template that gives the file's text.
          - It is looked for in the lab folder's C(templates/NODE/), then in its C(templates/), and then among
            the shipped templates. Includes are found in the same way.
        type: str
      copy:
        description: In place of a template, a file on the controller. It is not shown in a diff.
        type: str
      dest: {description: The file to write., type: str, required: true}
      for_each:
        description: Write one file for each of these. It is C(item) in the template, and C(%s) in the path.
        type: list
        elements: raw
      owner: {description: The file's user., type: str}
      group: {description: The file's group., type: str}
      mode: {description: The file's permissions in octal., type: str, default: "0644"}
      validate: {description: A command that must accept the new file. C(%s) stands for its path., type: str}
  remove:
    description: Glob patterns. A file that matches one, and is not among O(files), is removed.
    type: list
    elements: str
    default: []
  on_change:
    description:
      - What puts the files into effect. Each entry has the options of M(lab_on_change), and they run in turn.
      - An entry also runs if this task has rewritten one of its files.
    type: list
    elements: dict
    default: []
    suboptions:
      name: {description: The name under which the node keeps the digest., type: str, required: true}
      files: {description: The files whose contents count., type: list, elements: str, default: []}
      value: {description: Further text whose change counts., type: str, default: ""}
      commands: {description: The commands to run., type: list, elements: str, required: true}
      force: {description: Run the commands in any case., type: bool, default: false}
      covers: {description: Other digests that the commands bring up to date., type: dict, default: {}}
  service:
    description:
      - A systemd unit to keep enabled and running.
      - If its files have changed, systemd reads them again before O(on_change).
    type: str
  apply:
    description: With false, the files are written, and O(on_change) and O(service) wait for a later run.
    type: bool
    default: true
"""

EXAMPLES = """
- name: Run keepalived
  lab_configure:
    files:
      - {template: keepalived.conf.j2, dest: /etc/keepalived/keepalived.conf}
    on_change:
      - name: keepalived
        files: [/etc/keepalived/keepalived.conf]
        commands: [systemctl restart keepalived.service]
    service: keepalived.service
"""

RETURN = """
written:
  description: The files that got another text, or were removed.
  returned: success
  type: list
  elements: str
"""


def main() -> None:
    module = AnsibleModule(argument_spec=REQUEST, supports_check_mode=True)
    result = configure(module)
    leave_receipt(module)
    module.exit_json(**result)


if __name__ == "__main__":
    main()
