---
- name: Keep a copy of what was configured by hand
  lab_keep_unsaved:
    before: up
  register: lab_routing_kept
  run_once: true # noqa: run-once[task]

- name: Say where that copy is
  ansible.builtin.debug:
    msg: "{{ lab_routing_kept.remarks | first }}"
  when: lab_routing_kept.remarks | length > 0
  run_once: true # noqa: run-once[task]
