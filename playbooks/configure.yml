---
- name: Configure the routers
  hosts: routers
  gather_facts: false
  any_errors_fatal: true
  roles: &roles
    - lab_network
    - lab_routing
  post_tasks: &flush
    - name: Write a VM's files to its disk, since a scenario may cut the power at once
      ansible.builtin.command: sync
      changed_when: false
      when: lab_node.provider in ['qemu', 'libvirt']

# Afterwards, while the routers wait to elect their designated routers.
- name: Configure the clients
  hosts: clients
  gather_facts: false
  any_errors_fatal: true
  roles: *roles
  post_tasks: *flush
