---
- name: Make nodes and links
  hosts: localhost:lab_hosts
  gather_facts: false
  any_errors_fatal: true
  become: "{{ lab_needs_sudo }}"
  vars:
    ansible_python_interpreter: "{{ lab_host_python }}"
  roles:
    - lab_build
  tasks:
    - name: Undo the faults that a killed run left
      ansible.builtin.import_role:
        name: lab_failover
        tasks_from: restore
