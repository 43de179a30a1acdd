---
- name: Switch the routers' daemon
  any_errors_fatal: true
  block:
    - name: Choose the daemon
      lab_failover:
        do: switch
        job: "{{ lab_failover_run.job }}"
        daemon: "{{ lab_failover_daemon }}"
        configure: "{{ not lab_failover_has_routers }}"
      when: lab_failover_leads

    - name: Read the routers' variables for that daemon
      ansible.builtin.meta: refresh_inventory

    - name: Configure the routers for it
      ansible.builtin.include_role:
        name: lab_routing
      when: lab_failover_configures

    - name: Write a VM's files to its disk, since a scenario may cut the power at once
      ansible.builtin.command: sync
      changed_when: false
      when: lab_failover_configures and lab_node.provider in ['qemu', 'libvirt']

    - name: Note that the routers have the topology's daemons
      ansible.builtin.file:
        path: "{{ lab_paths.comparison_note }}"
        state: absent
      delegate_to: localhost
      vars:
        ansible_python_interpreter: "{{ lab_host_python }}"
      when: lab_failover_leads and lab_failover_daemon == ''
