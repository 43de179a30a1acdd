---
- name: Take the lab's lock, for the suites that break it
  lab_lock:
    lab: "{{ lab_name }}"
    activity: breaking
  when: lab_verify_failover | bool

- name: Hold the nodes against the plan
  lab_verify:
    topology: "{{ lab_topology }}"
    nodes: "{{ lab_verify_nodes }}"
    patience: "{{ lab_verify_patience }}"
    failover: "{{ lab_verify_failover }}"
