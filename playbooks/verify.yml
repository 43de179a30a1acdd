---
- name: Verify
  hosts: localhost
  gather_facts: false
  roles:
    - lab_verify
