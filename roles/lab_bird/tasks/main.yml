---
- name: Check the router's own configuration, which a reload would refuse in silence
  ansible.builtin.include_role:
    name: lab_routing
    tasks_from: check
  when: lab_own_config != ''

- name: Configure and run BIRD
  lab_configure:
    files:
      - template: "{{ 'own-config.j2' if lab_own_config else 'bird.conf.j2' }}"
        dest: "{{ lab_bird_config }}"
        group: bird
        mode: "0640"
        validate: "{{ omit if lab_own_config else '/usr/sbin/bird -p -c %s' }}"
      - {template: bird.service.conf.j2, dest: "{{ lab_bird_unit }}"}
    on_change:
      - name: bird
        files: ["{{ lab_bird_config }}", "{{ lab_bird_unit }}"]
        force: "{{ lab_routing_laid | default({}) is changed }}"
        commands:
          - systemctl try-reload-or-restart {{ lab_units.wanted }}
          - install -D -m 600 {{ lab_bird_config }} {{ lab_paths.given }}/bird # to tell what is changed by hand
    service: "{{ lab_units.wanted }}"
    apply: "{{ inventory_hostname not in lab_routing_held }}"
