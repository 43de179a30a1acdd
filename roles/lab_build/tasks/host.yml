---
- name: Install the host program
  lab_configure:
    files:
      - {copy: "{{ lab_build_software.program }}", dest: "{{ lab_paths.program }}"}
  check_mode: false # the program of an earlier release could not answer for this one

# All hosts have done this before any stores a new spec, after which the old host names are forgotten.
- name: Mark each disk with its node's name
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: name_disks
    spec: "{{ lab_topology | lab_host_spec(lab_site) }}"
    names: "{{ lab_topology | lab_owners_to_name }}"
  when: lab_topology | lab_owners_to_name | length > 0

- name: Check the host's memory, disk, kernel limits and packages
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: check_host
    spec: "{{ lab_topology | lab_host_spec(lab_site) }}"
    wheels: "{{ lab_build_software.wheels | map('basename') }}"
    packages: "{{ lab_build_all_packages }}"
    authorized_key: "{{ lab_build_public_key if (lab_paths.private_key ~ '.pub') is exists else '' }}"
  register: lab_build_host

# Not the apt module: in a Python that lacks python3-apt it restarts itself in another, which fails under Mitogen.
- name: Install Debian packages on the host
  when: lab_build_host.packages | length > 0
  environment:
    DEBIAN_FRONTEND: noninteractive
  block:
    - name: Fetch the lists of packages # noqa: command-instead-of-module
      ansible.builtin.command: apt-get update
      changed_when: false
      failed_when: false # one unreachable source fails it, though the others may have all that is needed

    - name: Install the missing packages # noqa: command-instead-of-module
      ansible.builtin.command:
        argv: "{{ ['apt-get', 'install', '--yes', '--no-install-recommends', '-oDPkg::Lock::Timeout=300'] + lab_build_host.packages }}"
      changed_when: true
