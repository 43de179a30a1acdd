---
- name: Run one scenario
  block:
    - name: "{{ lab_failover_scenario ~ (lab_failover_daemon and ', with ' ~ lab_failover_daemon) }}"
      lab_failover:
        do: measure
        job: "{{ lab_failover_run.job }}"
        number: "{{ lab_failover_number }}"
  always:
    # Unlike `ignore_errors` and `rescue`, this leaves the scenario among the recap's failed tasks.
    - name: Go on with the next scenario
      ansible.builtin.meta: clear_host_errors
