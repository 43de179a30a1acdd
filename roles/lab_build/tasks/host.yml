---
- name: Install the host program
  ansible.builtin.copy:
    src: "{{ lab_build_software.program }}"
    dest: "{{ lab_paths.program }}"
    mode: "0644"

- name: Check the host's memory, disk, kernel limits and packages
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: check_host
    arguments:
      spec: "{{ lab_topology | lab_host_spec(lab_site) }}"
      wheels: "{{ lab_build_software.wheels | map('basename') }}"
      packages: "{{ lab_build_packages }}"
  register: lab_build_host

- name: Install Debian packages on the host
  ansible.builtin.apt:
    name: "{{ lab_build_host.packages }}"
    update_cache: true
    install_recommends: false
  when: lab_build_host.packages | length > 0
