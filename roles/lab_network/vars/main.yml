---
lab_network_sysctl: /etc/sysctl.d/90-routerlab.conf
lab_network_networkd: /etc/systemd/networkd.conf.d/routerlab.conf
lab_network_prefix: "{{ lab_paths.existing_network_files if lab_node.provider == 'ssh' else '/etc/systemd/network/10-routerlab-' }}"
