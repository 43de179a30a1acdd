---
- name: Make nodes and links
  hosts: localhost
  gather_facts: false
  become: "{{ lab_needs_sudo }}"
  roles:
    - lab_build
