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

- name: Configure and run keepalived
  lab_configure:
    files:
      - {template: keepalived.service.conf.j2, dest: "{{ lab_vrrp_unit }}"}
      - template: keepalived.conf.j2
        dest: "{{ lab_vrrp_config }}"
        validate: /usr/sbin/keepalived --config-test --use-file %s
    on_change:
      - name: keepalived
        files: ["{{ lab_vrrp_config }}", "{{ lab_vrrp_unit }}"]
        commands: [systemctl restart keepalived.service]
    service: keepalived.service
