---
- name: Check the router's own configuration, which a reload would refuse in silence
  ansible.builtin.include_role:
    name: lab_routing
    tasks_from: check
  when: lab_own_config != ''

- name: Write BIRD's configuration
  lab_template:
    src: "{{ 'own-config.j2' if lab_own_config else 'bird.conf.j2' }}"
    dest: "{{ lab_bird_config }}"
    group: bird
    mode: "0640"
    validate: "{{ omit if lab_own_config else '/usr/sbin/bird -p -c %s' }}"
  register: lab_bird_config_file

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
    force: "{{ lab_bird_config_file is changed or lab_routing_laid | default({}) is changed }}"
    commands:
      - systemctl daemon-reload
      - systemctl try-reload-or-restart {{ lab_units.wanted }}
      - install -D -m 600 {{ lab_bird_config }} {{ lab_paths.given }}/bird # to tell what is changed by hand
  when: inventory_hostname not in lab_routing_held

- name: Keep BIRD running
  ansible.builtin.systemd_service:
    name: "{{ lab_units.wanted }}"
    state: started
    enabled: true
  when: inventory_hostname not in lab_routing_held
