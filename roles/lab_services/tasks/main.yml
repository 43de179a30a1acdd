---
- name: Lay the node's files and startup commands
  lab_services:
    state: present
    standard: "{{ lab_standard_packages }}"
  register: lab_services_laid
  when: lab_topology | lab_has_services(inventory_hostname) or lab_found | lab_may_have('services', 'files')

- name: Go on with a node that has commands, or had some
  ansible.builtin.include_tasks: startup.yml
  when: lab_services_laid is not skipped and (lab_services_laid.has_commands or lab_services_laid.needs_reboot)
