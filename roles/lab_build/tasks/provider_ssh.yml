---
- name: Ask where SSH comes from
  ansible.builtin.command: printenv SSH_CONNECTION
  become: false # sudo drops the variable
  changed_when: false
  check_mode: false
  register: lab_build_connection

- name: Check that the lab leaves SSH's way alone
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: check_management
    spec: "{{ lab_topology | lab_host_spec(lab_site) }}"
    connection: "{{ lab_build_connection.stdout }}"
    prefixes: "{{ lab_topology | lab_prefixes }}"
