---
lab_custom_home: /opt/custom-daemon
lab_custom_scratch: /run/custom-daemon-build
lab_custom_build_unit: custom-daemon-build.service
lab_custom_config: "{{ lab_topology | lab_custom_config_of(inventory_hostname) }}"
lab_custom_source:
  copy: "{{ lab_topology | lab_custom_archive_of(inventory_hostname) }}"
  dest: "{{ lab_custom_home }}/source.tar"
lab_custom_files:
  - {template: custom-daemon.json.j2, dest: "{{ lab_custom_home }}/config.json"}
  - {template: custom-daemon.service.j2, dest: "/etc/systemd/system/{{ lab_units.wanted }}"}
  - {template: custom-daemon-build.service.j2, dest: "/etc/systemd/system/{{ lab_custom_build_unit }}"}
  - {template: build-custom-daemon.sh.j2, dest: "{{ lab_paths.custom_build }}", mode: "0755"}
