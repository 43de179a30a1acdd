---
- name: Add keepalived to a node whose disk was made without it
  lab_debs:
    packages: "{{ lab_packages }}"
    more: "{{ lab_build_packages | default([], true) + ['keepalived'] }}"
    standard: "{{ lab_standard_packages }}"
    mirror: "{{ lab_build_mirror | default('') }}"
  when: lab_node.provider != 'ssh'

- name: Look for keepalived on an existing machine
  ansible.builtin.stat:
    path: /usr/sbin/keepalived
  register: lab_vrrp_program
  when: lab_node.provider == 'ssh'

- name: Require it there
  ansible.builtin.fail:
    msg: VRRP needs Debian's package keepalived on {{ inventory_hostname }}, and the lab installs nothing on an existing machine.
  when: lab_node.provider == 'ssh' and not lab_vrrp_program.stat.exists

- name: Make the folder for changes to keepalived's unit
  ansible.builtin.file:
    path: "{{ lab_vrrp_unit | dirname }}"
    state: directory
    mode: "0755"

- name: Fit keepalived's unit to a lab
  lab_template:
    src: keepalived.service.conf.j2
    dest: "{{ lab_vrrp_unit }}"
    mode: "0644"

- name: Write keepalived's configuration
  lab_template:
    src: keepalived.conf.j2
    dest: "{{ lab_vrrp_config }}"
    mode: "0644"
    validate: /usr/sbin/keepalived --config-test --use-file %s
  register: lab_vrrp_config_file

- name: Restart keepalived if its configuration changed
  lab_on_change:
    name: keepalived
    files: ["{{ lab_vrrp_config }}", "{{ lab_vrrp_unit }}"]
    force: "{{ lab_vrrp_config_file is changed }}"
    commands:
      - systemctl daemon-reload
      - systemctl restart keepalived.service

- name: Keep keepalived running
  ansible.builtin.systemd_service:
    name: keepalived.service
    state: started
    enabled: true
