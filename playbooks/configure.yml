---
- name: Configure the routers
  hosts: routers
  gather_facts: false
  any_errors_fatal: true
  vars: &vars
    lab_unbuilt: "{{ ansible_play_hosts | difference(lab_topology | lab_reachable_nodes) | sort }}"
    lab_found: "{{ lab_surveyed.found | default({}) }}" # only in these plays, since it goes out of date
  pre_tasks: &begin
    - name: Take the lab's lock, which `--limit` or `--tags` may have kept the first play from doing
      lab_lock:
        lab: "{{ lab_name }}"
        activity: building
      run_once: true # noqa: run-once[task]

    - name: Name the nodes that are not built
      ansible.builtin.debug:
        msg: >-
          Lab "{{ lab_name }}" has no node {{ lab_unbuilt | join(', ') }} yet.
          {{ 'A check leaves out what is not built.' if ansible_check_mode else 'Run the tag "build" first, without --limit.' }}
      when: lab_unbuilt | length > 0
      failed_when: not ansible_check_mode
      run_once: true # noqa: run-once[task]

    - name: Check only the others
      ansible.builtin.meta: end_host
      when: ansible_check_mode and inventory_hostname in lab_unbuilt

    - name: Wait for this play's nodes, if the build has left them booting
      ansible.builtin.import_role:
        name: lab_build
        tasks_from: await

    - name: Try the routers' own configurations before any is written
      ansible.builtin.import_role:
        name: lab_routing
        tasks_from: check

    - name: Keep what was configured by hand, if the build did not run or had to start a node
      ansible.builtin.import_role:
        name: lab_routing
        tasks_from: keep
      when: lab_node.role == 'router' and hostvars.localhost.lab_routing_kept.silent | default(true) != []

    - name: Look at what earlier runs have left on the node
      lab_survey:
      register: lab_surveyed
  roles: &roles
    - role: lab_system
      when: lab_node.provider != 'ssh'
    - lab_carrier # first, or it would put back the routes of an earlier topology
    - lab_network
    - lab_routing
    - lab_vrrp
    - lab_services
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
  vars: *vars
  pre_tasks: *begin
  roles: *roles
  post_tasks: *flush
