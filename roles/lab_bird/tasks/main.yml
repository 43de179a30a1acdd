---
- name: Write BIRD's configuration
  lab_template:
    src: bird.conf.j2
    dest: "{{ lab_bird_config }}"
    group: bird
    mode: "0640"
    validate: /usr/sbin/bird -p -c %s

- name: Make the folder for changes to BIRD's unit
  ansible.builtin.file:
    path: "{{ lab_bird_unit | dirname }}"
    state: directory
    mode: "0755"

- name: Fit BIRD's unit to a lab
  lab_template:
    src: bird.service.conf.j2
    dest: "{{ lab_bird_unit }}"
    mode: "0644"

- name: Reload BIRD if it runs and its configuration changed
  lab_on_change:
    name: bird
    files: ["{{ lab_bird_config }}", "{{ lab_bird_unit }}"]
    commands:
      - systemctl daemon-reload
      - systemctl try-reload-or-restart {{ lab_units.wanted }}

- name: Keep BIRD running
  ansible.builtin.systemd_service:
    name: "{{ lab_units.wanted }}"
    state: started
    enabled: true
