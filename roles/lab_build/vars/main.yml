---
lab_build_all_packages: "{{ lab_packages | union(lab_build_packages or []) }}"
lab_build_public_key: "{{ lookup('ansible.builtin.file', lab_paths.private_key ~ '.pub') }}"
# Only if this run goes on to configure every node, and has no fault to undo on them first.
lab_build_may_leave_booting: >-
  {{ lab_configure_follows | default(false) and inventory_hostname == 'localhost'
     and ansible_limit is undefined and lab_paths.fault_journal is not exists
     and ansible_run_tags | intersect(['all', 'configure']) | length > 0 and 'configure' not in ansible_skip_tags }}
lab_build_relay:
  - {template: relay.j2, dest: "{{ lab_paths.relay }}", owner: "{{ lab_owner }}", mode: "0600"}
lab_build_ssh_files:
  - {template: ssh_config.j2, dest: "{{ lab_paths.ssh_config }}", owner: "{{ lab_owner }}", mode: "0600"}
  - {template: known_hosts.j2, dest: "{{ lab_paths.known_hosts }}", owner: "{{ lab_owner }}", mode: "0600"}
