---
- name: Write FRR's configuration
  lab_template:
    src: frr.conf.j2
    dest: "{{ lab_frr_config }}"
    owner: frr
    group: frr
    mode: "0640"
    # FRR itself would skip a line that it does not take, and start.
    validate: /usr/bin/vtysh --dryrun --inputfile %s

- name: Choose FRR's daemons
  lab_template:
    src: frr.daemons.j2
    dest: "{{ lab_frr_daemons }}"
    owner: frr
    group: frr
    mode: "0640"

- name: Make the folder for changes to FRR's unit
  ansible.builtin.file:
    path: "{{ lab_frr_unit | dirname }}"
    state: directory
    mode: "0755"

- name: Fit FRR's unit to a lab
  lab_template:
    src: frr.service.conf.j2
    dest: "{{ lab_frr_unit }}"
    mode: "0644"

- name: Restart FRR if its configuration changed
  lab_on_change:
    name: frr
    files: ["{{ lab_frr_daemons }}", "{{ lab_frr_config }}", "{{ lab_frr_unit }}"]
    commands:
      - systemctl daemon-reload
      - systemctl restart {{ lab_units.wanted }}

- name: Keep FRR running
  ansible.builtin.systemd_service:
    name: "{{ lab_units.wanted }}"
    state: started
    enabled: true
