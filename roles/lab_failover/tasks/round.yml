---
- name: Give the routers their daemon
  ansible.builtin.include_tasks: switch.yml
  when: lab_failover_run.switches

- name: Take the scenarios in turn
  ansible.builtin.include_tasks: scenario.yml
  loop: "{{ lab_failover_run.scenarios }}"
  loop_control:
    loop_var: lab_failover_scenario
    index_var: lab_failover_number
  when: lab_failover_leads
