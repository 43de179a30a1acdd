---
- name: Make the static routes follow carrier
  ansible.builtin.include_tasks: follow.yml
  when: lab_carrier_is_needed

# The script goes last, so that an interrupted run is repeated.
- name: Stop following carrier for an earlier topology
  ansible.builtin.shell:
    cmd: systemctl disable --now {{ lab_carrier_service }}; rm -f {{ lab_carrier_unit }} {{ lab_carrier_script }}
    removes: "{{ lab_carrier_script }}"
  when: not lab_carrier_is_needed # noqa: command-instead-of-module
