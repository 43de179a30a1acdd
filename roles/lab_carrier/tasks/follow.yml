---
- name: Make the folder for the lab's scripts
  ansible.builtin.file:
    path: "{{ lab_carrier_script | dirname }}"
    state: directory
    mode: "0755"

- name: Write the script that follows carrier
  lab_template:
    src: follow-carrier.sh.j2
    dest: "{{ lab_carrier_script }}"
    mode: "0755"
  register: lab_carrier_script_file

- name: Write its unit
  lab_template:
    src: follow-carrier.service.j2
    dest: "{{ lab_carrier_unit }}"
    mode: "0644"

- name: Restart it if the static routes changed
  lab_on_change:
    name: carrier
    files: ["{{ lab_carrier_script }}", "{{ lab_carrier_unit }}"]
    force: "{{ lab_carrier_script_file is changed }}"
    commands:
      - systemctl enable {{ lab_carrier_service }}
      - systemctl daemon-reload
      - systemctl restart {{ lab_carrier_service }}
