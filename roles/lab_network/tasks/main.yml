---
- name: Note the addresses and routes that the node gets
  lab_leftovers:
    lab: "{{ lab_name }}"
    node: "{{ lab_node }}"
    state: noted

- name: Write the kernel settings
  lab_template:
    src: sysctl.conf.j2
    dest: "{{ lab_network_sysctl }}"
    mode: "0644"

- name: Make the folder for systemd-networkd's settings
  ansible.builtin.file:
    path: "{{ lab_network_networkd | dirname }}"
    state: directory
    mode: "0755"

- name: Tell systemd-networkd to leave the routing daemon's routes alone
  lab_template:
    src: networkd.conf.j2
    dest: "{{ lab_network_networkd }}"
    mode: "0644"

- name: Describe the interfaces
  lab_template:
    src: "{{ 'loopback' if item == 'lo' else 'interface' }}.network.j2"
    dest: "{{ lab_network_prefix }}{{ item }}.network"
    mode: "0644"
  loop: "{{ lab_network_interfaces }}"

- name: Look for descriptions of interfaces that are gone
  ansible.builtin.find:
    paths: "{{ lab_network_prefix | dirname }}"
    patterns: "{{ lab_network_prefix | basename }}*.network"
    excludes: "{{ lab_network_interfaces | map('regex_replace', '^(.+)$', (lab_network_prefix | basename) ~ '\\1.network') }}"
  register: lab_network_stale

- name: Remove them
  ansible.builtin.file:
    path: "{{ item }}"
    state: absent
  loop: "{{ lab_network_stale.files | map(attribute='path') }}"

- name: Apply the kernel settings and start systemd-networkd
  lab_on_change:
    name: networkd
    files: ["{{ lab_network_sysctl }}", "{{ lab_network_networkd }}"]
    commands:
      - /lib/systemd/systemd-sysctl {{ lab_network_sysctl }}
      - systemctl --no-reload enable systemd-networkd.service
      - systemctl restart systemd-networkd.service
    covers:
      interfaces: ["{{ lab_network_prefix }}*.network"]

- name: Apply the interfaces
  lab_on_change:
    name: interfaces
    files: ["{{ lab_network_prefix }}*.network"]
    commands:
      - networkctl reload

- name: Remove the addresses and routes of an earlier topology
  lab_leftovers:
    lab: "{{ lab_name }}"
    node: "{{ lab_node }}"
    state: absent

- name: Set the links' rate limits and delays
  lab_queues:
    topology: "{{ lab_topology }}"
