---
- name: Hold the nodes against the plan
  lab_program:
    module: router_lab.verify
    arguments:
      topology: "{{ lab_topology }}"
      patience: "{{ lab_verify_patience }}"
