---
- name: Undo the faults that a killed run left
  lab_program:
    module: router_lab.failover_job
    arguments:
      topology: "{{ lab_topology }}"
      only_restore: true
  when: lab_paths.fault_journal is exists
  changed_when: true
