---
- name: Set the host name
  lab_on_change:
    name: hostname
    value: "{{ lab_node.hostname }}"
    commands:
      - sed -i "s/^127\.0\.1\.1\s\+\S\+/127.0.1.1 {{ lab_node.hostname }}/" /etc/hosts
      - sh -c "echo {{ lab_node.hostname }} >/etc/hostname"
      - hostname {{ lab_node.hostname }}
  when:
    - not lab_found | lab_has_applied('hostname', lab_node.hostname)
    - lab_found | lab_may_have('hostname') or lab_found.hostname != lab_node.hostname # a new disk has its name

- name: Add and remove Debian packages
  lab_debs:
    packages: "{{ lab_packages }}"
    more: "{{ lab_build_packages | default([], true) }}"
    standard: "{{ lab_standard_packages }}"
    mirror: "{{ lab_build_mirror | default('') }}"
  when: (lab_packages + lab_build_packages | default([], true)) | length > 0 or lab_found | lab_may_have('packages')
