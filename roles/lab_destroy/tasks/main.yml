---
# The program in the lab's folder may be missing or half written, so this uses the controller's.
- name: Pack the host program
  lab_software:
  register: lab_destroy_software

- name: Hold the lab
  ansible.builtin.import_tasks: lock.yml
  when: inventory_hostname == 'localhost'

- name: Keep what was configured by hand
  when: inventory_hostname == 'localhost'
  block:
    - name: Keep a copy of what was configured by hand
      lab_keep_unsaved:
        before: down
      register: lab_destroy_kept
      failed_when: false # a lab must always be removable

    - name: Say what is discarded
      ansible.builtin.debug:
        msg: "{{ lab_destroy_remarks | join('\n  ') }}"
      when: lab_destroy_remarks | length > 0
      vars:
        lab_destroy_remarks: "{{ lab_destroy_kept.remarks if 'remarks' in lab_destroy_kept else [lab_destroy_kept.msg] }}"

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
