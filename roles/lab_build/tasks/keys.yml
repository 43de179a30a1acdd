---
- name: Make the folder for the lab's keys
  ansible.builtin.file:
    path: "{{ lab_paths.access }}"
    state: directory
    owner: "{{ lab_owner }}"
    mode: "0700"

- name: Make the SSH key and the routing key
  lab_keys:
    lab: "{{ lab_name }}"
