---
- name: Run the scenarios
  lab_program:
    module: router_lab.failover_job
    arguments:
      topology: "{{ lab_topology }}"
      scenarios: "{{ lab_failover_scenarios }}"
      random: "{{ lab_failover_random }}"
      seed: "{{ lab_failover_seed }}"
      compare: "{{ lab_failover_compare }}"
      report: "{{ lab_failover_report }}"
      patience: "{{ lab_failover_patience }}"
      strict: "{{ lab_failover_strict | bool }}"
      baseline: "{{ lab_failover_baseline }}"
      tolerance_ms: "{{ lab_failover_tolerance_ms }}"
