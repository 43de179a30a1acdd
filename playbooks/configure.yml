---
- name: Configure the nodes
  hosts: routers:clients
  gather_facts: false
  any_errors_fatal: true
  roles:
    - lab_network
    - lab_routing
