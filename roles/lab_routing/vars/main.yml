---
lab_routing_kind: "{{ lab_node.daemon ~ (' ' ~ lab_protocol if lab_node.daemon != 'none' else '') }}"
# What would let a former daemon be started again under an old router id. The units of FRR and BIRD are Debian's.
lab_routing_files:
  agent: [/etc/systemd/system/router-agent.service, /etc/router-agent.toml]
  custom: [/etc/systemd/system/custom-daemon.service, /etc/systemd/system/custom-daemon-build.service]
  none: [/usr/local/bin/vtysh]
