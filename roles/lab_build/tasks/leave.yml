---
- name: Remove the lab from the machine
  ansible.builtin.import_role:
    name: lab_destroy

- name: Do no more on it
  ansible.builtin.meta: end_host
