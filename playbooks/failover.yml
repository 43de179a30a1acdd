---
- name: Fail over
  hosts: localhost
  gather_facts: false
  become: "{{ lab_needs_sudo }}" # for cables and power
  pre_tasks:
    - name: Take the lab's lock
      lab_lock:
        lab: "{{ lab_name }}"
        activity: breaking
  roles:
    - lab_failover
