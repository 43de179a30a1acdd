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

- name: Keep a copy of the topology
  ansible.builtin.copy:
    src: "{{ lab_topology }}"
    dest: "{{ lab_paths.topology }}"
    owner: "{{ lab_owner }}"
    mode: "0600"
  diff: false # it may state a key
