---
- name: Undo the faults that an earlier run left
  lab_fault:
    state: absent
    measure: false
  when: lab_paths.fault_journal is exists
