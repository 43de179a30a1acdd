---
- name: Make nodes and links
  hosts: localhost:lab_hosts
  gather_facts: false
  max_fail_percentage: 0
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
      when: inventory_hostname == 'localhost'
