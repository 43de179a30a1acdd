---
- name: Fail over
  hosts: localhost
  gather_facts: false
  become: "{{ lab_needs_sudo }}" # for cables and power
  roles:
    - lab_failover
