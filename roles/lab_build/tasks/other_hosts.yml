---
- name: Reach the lab's other hosts
  ansible.builtin.ping:

# Ansible would go on without a host that it cannot reach.
- name: Stop unless all of them answered
  ansible.builtin.assert:
    that: ansible_play_hosts == ansible_play_hosts_all
    fail_msg: >-
      No SSH connection to {{ ansible_play_hosts_all | difference(ansible_play_hosts) | sort | join(', ') }},
      so nothing was changed.
    quiet: true
  when: inventory_hostname == 'localhost'

- name: Remove the lab from the machines that the topology no longer names
  ansible.builtin.import_role:
    name: lab_destroy
  when: lab_is_former

- name: Do no more on those
  ansible.builtin.meta: end_host
  when: lab_is_former
