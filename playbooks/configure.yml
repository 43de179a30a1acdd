---
- name: Configure the routers
  hosts: routers
  gather_facts: false
  any_errors_fatal: true
  pre_tasks: &lock
    - name: Take the lab's lock, which `--limit` may have kept the first play from doing
      lab_lock:
        lab: "{{ lab_name }}"
        activity: building
      run_once: true # noqa: run-once[task]
  roles: &roles
    - role: lab_system
      when: lab_node.provider != 'ssh'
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
  pre_tasks: *lock
  roles: *roles
  post_tasks: *flush
