---
# For a play on nodes. Those of later plays go on booting meanwhile.
- name: Wait for the new nodes to boot
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: await_nodes
    lab: "{{ lab_name }}"
    nodes: "{{ lab_build_awaited }}"
    boot_seconds: "{{ lab_build_boot_seconds }}"
  vars:
    lab_build_awaited: "{{ hostvars.localhost.lab_build_nodes.booting | default([]) | intersect(ansible_play_hosts) }}"
    ansible_python_interpreter: "{{ hostvars.localhost.lab_host_python }}"
  when: lab_build_awaited | length > 0
  delegate_to: localhost
  become: "{{ hostvars.localhost.lab_needs_sudo }}"
  run_once: true # noqa: run-once[task]
