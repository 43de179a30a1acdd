---
- name: Clear away the former daemon if the daemon or the protocol changed
  lab_former_daemons:
    routing: "{{ lab_routing_kind }}"
    units: "{{ lab_units.all }}"
    custom_unit: "{{ lab_units.custom }}"
    route_protocols: "{{ lab_route_protocols }}"
    node: "{{ lab_node }}"
    files: "{{ lab_routing_files | dict2items | rejectattr('key', 'eq', lab_node.daemon) | map(attribute='value') | flatten }}"
  when: not lab_found | lab_has_applied('daemon', lab_routing_kind)

- name: Lay the node's files, which its configuration may include or take a key from
  lab_services:
    state: present
    standard: "{{ lab_standard_packages }}"
  register: lab_routing_laid
  when: lab_own_config != '' and lab_node.daemon != 'frr'

- name: Run the node's daemon
  ansible.builtin.include_role:
    name: lab_{{ lab_node.daemon }}
  when: lab_node.daemon != 'none'

- name: Prepare a router with no daemon for work by hand
  ansible.builtin.include_role:
    name: lab_frr
    tasks_from: by_hand
  when: lab_node.daemon == 'none' and lab_node.role == 'router' and lab_node.provider != 'ssh'
