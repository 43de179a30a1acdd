---
# The program in the lab's folder may be missing or half written, so this uses the controller's.
- name: Pack the host program
  lab_software:
  register: lab_destroy_software

- name: Hold the lab
  ansible.builtin.import_tasks: lock.yml
  when: inventory_hostname == 'localhost'

- name: Remove the lab from its other hosts
  ansible.builtin.include_tasks: remote.yml
  when: inventory_hostname != 'localhost'

# It alone knows of hosts that the topology no longer names, so it comes last.
- name: Remove the lab
  lab_host:
    program: "{{ lab_destroy_software.program }}"
    operation: destroy
    lab: "{{ lab_name }}"
  when: inventory_hostname == 'localhost' and (ansible_play_hosts == ansible_play_hosts_all or lab_destroy_forget | bool)
