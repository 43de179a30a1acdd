---
lab_custom_home: /opt/custom-daemon
lab_custom_scratch: /run/custom-daemon-build
lab_custom_build_unit: custom-daemon-build.service
lab_custom_config: "{{ lab_topology | lab_custom_config_of(inventory_hostname) }}"
lab_custom_files:
  - {src: custom-daemon.json, dest: "{{ lab_custom_home }}/config.json", mode: "0644"}
  - {src: custom-daemon.service, dest: "/etc/systemd/system/{{ lab_units.wanted }}", mode: "0644"}
  - {src: custom-daemon-build.service, dest: "/etc/systemd/system/{{ lab_custom_build_unit }}", mode: "0644"}
  - {src: build-custom-daemon.sh, dest: "{{ lab_paths.custom_build }}", mode: "0755"}
