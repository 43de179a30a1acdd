---
- name: Push the program, and build it if it changed
  lab_configure:
    files: "{{ [lab_custom_source] + lab_custom_files }}"
    on_change:
      - name: custom-build
        files: ["{{ lab_custom_source.dest }}"]
        commands: ["{{ lab_paths.custom_build }}"]
    apply: "{{ lab_custom_run }}"
  register: lab_custom_pushed

- name: Keep the program running, and restart it if its configuration changed
  lab_configure:
    on_change:
      - name: custom
        files: "{{ lab_custom_files | map(attribute='dest') }}"
        force: "{{ lab_custom_pushed.written | reject('eq', lab_custom_source.dest) | length > 0 }}"
        commands: ["systemctl restart {{ lab_units.wanted }}"]
    service: "{{ lab_units.wanted }}"
  when: lab_custom_run
