---
- name: Run VRRP
  ansible.builtin.include_tasks: keepalived.yml
  when: lab_vrrp_interfaces | length > 0

# The unit's file goes last, so that an interrupted run is repeated. A keepalived that the user set up has none.
- name: Stop the VRRP of an earlier topology
  ansible.builtin.shell:
    cmd: systemctl disable --now keepalived.service && rm -f {{ lab_vrrp_config }} {{ lab_vrrp_unit }} && systemctl daemon-reload
    removes: "{{ lab_vrrp_unit }}"
  when: lab_vrrp_interfaces | length == 0 and lab_found | lab_may_have('keepalived') # noqa: command-instead-of-module
