---
- name: Remove nodes and links
  hosts: localhost:lab_hosts
  gather_facts: false
  become: "{{ lab_needs_sudo }}"
  roles:
    - lab_destroy
