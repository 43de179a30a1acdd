---
# On a running lab, a wrong file is refused before a node or a link changes.
- name: Check the routers' own configurations
  hosts: lab_own_configs
  gather_facts: false
  any_errors_fatal: true
  vars:
    lab_routing_must_check: false
  tasks:
    - name: Try them on the nodes that are running
      ansible.builtin.import_role:
        name: lab_routing
        tasks_from: check
      when: lab_paths.known_hosts is exists

- name: Make nodes and links
  hosts: localhost:lab_hosts
  gather_facts: false
  max_fail_percentage: 0
  become: "{{ lab_needs_sudo | mandatory('No inventory source is a topology. Name it with -i too.') }}"
  vars:
    ansible_python_interpreter: "{{ lab_host_python }}"
    lab_left_out: "{{ (['localhost'] + groups.lab_hosts | default([])) | difference(ansible_play_hosts_all) | sort }}"
  pre_tasks:
    - name: Build on all of the lab's hosts or on none
      when: lab_left_out | length > 0
      block:
        - name: Say why nothing is built
          ansible.builtin.debug:
            msg: No node or link is made, since --limit leaves out {{ lab_left_out | join(', ') }}.
          run_once: true # noqa: run-once[task]

        - name: Go on to the next play
          ansible.builtin.meta: end_play

    - name: Take the lab's lock
      lab_lock:
        lab: "{{ lab_name }}"
        activity: building
      run_once: true # noqa: run-once[task]

    - name: Keep what was configured by hand, before a node is removed
      ansible.builtin.import_role:
        name: lab_routing
        tasks_from: keep
  roles:
    - lab_build
  tasks:
    - name: Undo the faults that a killed run left
      ansible.builtin.import_role:
        name: lab_failover
        tasks_from: restore
      when: inventory_hostname == 'localhost'
