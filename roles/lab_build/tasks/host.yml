---
- name: Install the host program
  ansible.builtin.copy:
    src: "{{ lab_build_software.program }}"
    dest: "{{ lab_paths.program }}"
    mode: "0644"

- name: Look for the Debian packages that the host needs
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: missing_packages
  register: lab_build_missing

- name: Install Debian packages on the host
  ansible.builtin.apt:
    name: "{{ lab_build_missing.packages }}"
    update_cache: true
    install_recommends: false
  when: lab_build_missing.packages | length > 0
