---
- name: Apply the interfaces and the kernel settings
  lab_interfaces:
    lab: "{{ lab_name }}"
    node: "{{ lab_node }}"
    networkd:
      files:
        - {template: sysctl.conf.j2, dest: "{{ lab_network_sysctl }}"}
        - {template: networkd.conf.j2, dest: "{{ lab_network_networkd }}"}
        - {template: loopback.network.j2, dest: "{{ lab_network_prefix }}%s.network", for_each: [lo]}
        - template: interface.network.j2
          dest: "{{ lab_network_prefix }}%s.network"
          for_each: "{{ lab_node.interfaces | map(attribute='name') }}"
      remove: &interfaces ["{{ lab_network_prefix }}*.network"]
      on_change:
        - name: networkd
          files: ["{{ lab_network_sysctl }}", "{{ lab_network_networkd }}"]
          commands:
            - /lib/systemd/systemd-sysctl {{ lab_network_sysctl }}
            - systemctl restart systemd-networkd.service
          covers: {interfaces: *interfaces}
        - name: interfaces
          files: *interfaces
          commands: [sh -c "systemctl start systemd-networkd.service && networkctl reload"]
      service: systemd-networkd.service

- name: Set the links' rate limits and delays
  lab_queues:
    topology: "{{ lab_topology }}"
  when: lab_topology | lab_has_queues(inventory_hostname) or lab_found | lab_may_have('queue-files')
