---
- name: Stop the daemons that the node no longer runs
  lab_on_change:
    name: daemon
    value: "{{ lab_node.daemon }}"
    commands:
      - sh -c 'for unit; do ! systemctl -q is-enabled $unit || systemctl disable --now $unit; done' -
        {{ lab_units.all | reject('eq', lab_units.wanted) | join(' ') }}

- name: Run the node's daemon
  ansible.builtin.include_role:
    name: lab_{{ lab_node.daemon }}
  when: lab_node.daemon != 'none'
