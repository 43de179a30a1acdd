---
# This runs on the controller and on all of the lab's other hosts at once.
- name: Begin with the other hosts
  ansible.builtin.include_tasks: other_hosts.yml
  when: groups.lab_hosts | length > 0

- name: Pack the host program and fetch the agent's dependencies
  lab_software:
    wheels: true
    debian: "{{ lab_debian }}"
  register: lab_build_software

- name: Look at what earlier runs have built
  lab_survey_host:
    topology: "{{ lab_topology }}"
    program: "{{ lab_build_software.program }}"
    wheels: "{{ lab_build_software.wheels | map('basename') }}"
    packages: "{{ lab_build_all_packages }}"
  register: lab_build_found
  when: groups.lab_hosts | length == 0 and lab_paths.known_hosts is exists

- name: Make the nodes and links, unless all is as wanted
  ansible.builtin.include_tasks: nodes_and_links.yml
  when: not lab_build_found.is_current | default(false)

- name: Write the SSH configuration and the nodes' host keys
  lab_configure:
    files: "{{ (lab_build_relay if groups.lab_hosts else []) + lab_build_ssh_files }}"
  when: inventory_hostname == 'localhost'
