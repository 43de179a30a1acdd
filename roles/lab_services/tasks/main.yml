---
- name: Lay the node's files and startup commands
  lab_services:
    state: present
    standard: "{{ lab_standard_packages }}"
  register: lab_services_laid

- name: Go on with a node that has commands, or had some
  ansible.builtin.include_tasks: startup.yml
  when: lab_services_laid.has_commands or lab_services_laid.needs_reboot
