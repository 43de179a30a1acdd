---
- name: Say why this run is long
  ansible.builtin.debug:
    msg: Building the base image for {{ lab_build_provider }} nodes. This takes a minute or more, and only once.

- name: Copy the agent's dependencies
  ansible.builtin.copy:
    src: "{{ item }}"
    dest: "{{ lab_paths.folder }}/wheels/"
    mode: "0644"
  loop: "{{ lab_build_software.wheels }}"

- name: Build the base image
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: build_image
    provider: "{{ lab_build_provider }}"
    wheels: "{{ lab_build_software.wheels | map('basename') }}"
    packages: "{{ lab_build_all_packages }}"
    wheel_folder: "{{ lab_paths.folder }}/wheels"
    debian: "{{ lab_debian }}"
    mirror: "{{ lab_build_mirror }}"
