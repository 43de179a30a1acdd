---
- name: Take back what the former commands did
  when: lab_services_laid.needs_reboot
  block:
    - name: Say why the node reboots
      ansible.builtin.debug:
        msg: Rebooting {{ inventory_hostname }}, to take back what its former startup commands did.

    - name: Reboot the node
      lab_reboot:
        topology: "{{ lab_topology }}"

- name: Run the startup commands
  lab_services:
    state: started
  register: lab_services_started

- name: Name the commands that still run
  ansible.builtin.debug:
    msg: "{{ inventory_hostname }}: {{ lab_services_started.notes | join(' ') }}"
  when: lab_services_started.notes | length > 0
