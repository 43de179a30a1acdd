---
- name: Configure the routers
  hosts: routers
  gather_facts: false
  any_errors_fatal: true
  roles: &roles
    - lab_network
    - lab_routing

# Afterwards, while the routers wait to elect their designated routers.
- name: Configure the clients
  hosts: clients
  gather_facts: false
  any_errors_fatal: true
  roles: *roles
