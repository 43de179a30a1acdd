---
- name: Make nodes and links
  hosts: localhost:lab_hosts
  gather_facts: false
  max_fail_percentage: 0
  become: "{{ lab_needs_sudo }}"
  vars:
    ansible_python_interpreter: "{{ lab_host_python }}"
  pre_tasks:
    - name: Take the lab's lock
      lab_lock:
        lab: "{{ lab_name }}"
        activity: building
      run_once: true # noqa: run-once[task]
  roles:
    - lab_build
  tasks:
    - name: Undo the faults that a killed run left
      ansible.builtin.import_role:
        name: lab_failover
        tasks_from: restore
      when: inventory_hostname == 'localhost'
