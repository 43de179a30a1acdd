---
- name: Make the lab's folder
  ansible.builtin.file:
    path: "{{ lab_paths.folder }}"
    state: directory
    mode: "0755"
  register: lab_build_folder

- name: Refuse to check a lab that does not exist
  ansible.builtin.assert:
    that: lab_build_folder is not changed
    fail_msg: Lab "{{ lab_name }}" is not up, so there is nothing to compare with. `routerlab plan` shows what would be built.
  when: ansible_check_mode

- name: Prepare the host
  ansible.builtin.import_tasks: host.yml

- name: Make the lab's keys
  ansible.builtin.import_tasks: keys.yml
  when: inventory_hostname == 'localhost'

- name: Prepare each provider
  ansible.builtin.include_tasks: provider_{{ lab_build_provider }}.yml
  loop: "{{ lab_providers }}"
  loop_control:
    loop_var: lab_build_provider

- name: Write to disk the files of the VMs that will be restarted
  ansible.builtin.command:
    argv: [timeout, "60", ssh, -F, "{{ lab_paths.ssh_config }}", "{{ item }}", sync]
  loop: "{{ lab_topology | lab_vms_to_restart }}"
  changed_when: false
  failed_when: false # a VM that is off has nothing to write
  when: inventory_hostname == 'localhost'

- name: Boot the nodes
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: apply_nodes
    spec: "{{ lab_topology | lab_host_spec(lab_site) }}"
    images: "{{ lab_build_host.images }}"
    authorized_key: "{{ lab_build_public_key }}"
    boot_seconds: "{{ lab_build_boot_seconds }}"
    wait: "{{ not lab_build_may_leave_booting }}"
  register: lab_build_nodes

- name: Keep a copy of the topology
  lab_configure:
    files:
      - {copy: "{{ lab_topology }}", dest: "{{ lab_paths.topology }}", owner: "{{ lab_owner }}", mode: "0600"}
  when: inventory_hostname == 'localhost'

- name: Connect the links
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: apply_links
    spec: "{{ lab_topology | lab_host_spec(lab_site) }}"
