---
# One host of the play asks for the measurements. The routers take part only to get another daemon.
- name: Check the request, and choose the scenarios
  lab_failover:
    do: start
    topology: "{{ lab_topology }}"
    scenarios: "{{ lab_failover_scenarios }}"
    random: "{{ lab_failover_random }}"
    seed: "{{ lab_failover_seed }}"
    compare: "{{ lab_failover_compare }}"
    report: "{{ lab_failover_report }}"
    patience: "{{ lab_failover_patience }}"
    strict: "{{ lab_failover_strict }}"
    baseline: "{{ lab_failover_baseline }}"
    tolerance_ms: "{{ lab_failover_tolerance_ms }}"
    worst: "{{ lab_failover_worst }}"
    failures: "{{ lab_failover_failures }}"
    demands: "{{ lab_failover_demands }}"
    only: "{{ lab_failover_only }}"
  become: "{{ lab_needs_sudo }}" # for cables and power
  run_once: true # noqa: run-once[task]
  register: lab_failover_run

- name: Run the scenarios
  block:
    - name: Run them with each daemon
      ansible.builtin.include_tasks: round.yml
      loop: "{{ lab_failover_run.daemons | default([]) }}" # check mode starts no run
      loop_control:
        loop_var: lab_failover_daemon
  always:
    - name: Leave the lab as the topology has it
      block:
        - name: Put the topology's daemons back
          ansible.builtin.include_tasks: switch.yml
          vars:
            lab_failover_daemon: ""
          when: lab_failover_run.daemons | default([]) | select | length > 0
      always:
        - name: Write the reports, and judge the run
          lab_failover:
            do: finish
            job: "{{ lab_failover_run.job }}"
          when: lab_failover_leads and lab_failover_run is not skipped
