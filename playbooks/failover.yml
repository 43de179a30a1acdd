---
- name: Fail over
  hosts: localhost:routers
  gather_facts: false
  pre_tasks:
    - name: Refuse a limit that could be taken to choose the faults
      ansible.builtin.fail:
        msg: --limit does not choose what fails. Leave it out, and name scenarios in lab_failover_scenarios.
      when: "'localhost' not in ansible_play_hosts_all"
      run_once: true # noqa: run-once[task]

    - name: Leave the routers out, unless they are to get another daemon
      ansible.builtin.meta: end_host
      when:
        - inventory_hostname != 'localhost'
        - not lab_failover_compare
        - lab_paths.comparison_note is not exists

    - name: Take the lab's lock
      lab_lock:
        lab: "{{ lab_name }}"
        activity: breaking
      run_once: true # noqa: run-once[task]
  roles:
    - lab_failover
