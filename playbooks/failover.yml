---
- name: Fail over
  hosts: localhost:routers
  gather_facts: false
  pre_tasks:
    - name: Leave the routers out, unless they are to get another daemon
      ansible.builtin.meta: end_host
      when:
        - inventory_hostname != ansible_play_hosts_all[0]
        - not lab_failover_compare
        - lab_paths.comparison_note is not exists

    - name: Take the lab's lock
      lab_lock:
        lab: "{{ lab_name }}"
        activity: breaking
      run_once: true # noqa: run-once[task]
  roles:
    - lab_failover
