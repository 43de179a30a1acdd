---
- name: Remove nodes and links
  hosts: localhost:lab_hosts
  gather_facts: false
  become: "{{ lab_needs_sudo }}"
  vars:
    ansible_python_interpreter: "{{ lab_host_python }}"
  roles:
    - lab_destroy
