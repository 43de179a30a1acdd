---
- name: Verify
  # With --limit, the nodes in it are checked. The checks run once, on the controller, in either case.
  hosts: localhost{{ ':routers:clients' if ansible_limit is defined else '' }}
  gather_facts: false
  run_once: true # noqa: run-once[play]
  vars:
    lab_verify_nodes: "{{ ansible_play_hosts_all | reject('eq', 'localhost') }}"
  pre_tasks:
    - name: Say that nothing is verified
      ansible.builtin.debug:
        msg: A check does not verify the lab.
      when: ansible_check_mode
  roles:
    - lab_verify
