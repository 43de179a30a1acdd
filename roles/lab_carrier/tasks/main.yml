---
- name: Make the static routes follow carrier
  lab_configure:
    files:
      - {template: follow-carrier.sh.j2, dest: "{{ lab_carrier_script }}", mode: "0755"}
      - {template: follow-carrier.service.j2, dest: "{{ lab_carrier_unit }}"}
    on_change:
      - name: carrier
        files: ["{{ lab_carrier_script }}", "{{ lab_carrier_unit }}"]
        commands: ["systemctl restart {{ lab_carrier_service }}"]
    service: "{{ lab_carrier_service }}"
  when: lab_carrier_is_needed

# The script goes last, so that an interrupted run is repeated.
- name: Stop following carrier for an earlier topology
  ansible.builtin.shell:
    cmd: systemctl disable --now {{ lab_carrier_service }}; rm -f {{ lab_carrier_unit }} {{ lab_carrier_script }}
    removes: "{{ lab_carrier_script }}"
  when: not lab_carrier_is_needed and lab_found | lab_may_have('carrier') # noqa: command-instead-of-module
