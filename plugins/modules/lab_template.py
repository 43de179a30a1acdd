"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_template
short_description: Write a file from one of the lab's templates, with no key in the diff
description:
  - It is M(ansible.builtin.template), and takes that module's other options too.
  - It looks for O(src) in the lab folder's C(templates/NODE/), then in its C(templates/), and then among the
    shipped templates. Includes are found in the same way.
  - The routing keys are masked in the diff, and in what O(validate) prints.
options:
  src: {description: The template's name., type: path, required: true}
  dest: {description: The file to write., type: path, required: true}
  owner: {description: The file's user., type: str}
  group: {description: The file's group., type: str}
  mode: {description: The file's permissions., type: raw}
  validate: {description: A command that must accept the new file. C(%s) stands for its path., type: str}
"""

EXAMPLES = """
- name: Write FRR's configuration
  lab_template:
    src: frr.conf.j2
    dest: /etc/frr/frr.conf
    mode: "0640"
"""
