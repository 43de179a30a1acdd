---
- name: Find the daemons that the router's own configuration needs
  ansible.builtin.include_role:
    name: lab_routing
    tasks_from: check
  when: lab_own_config != ''

- name: Write FRR's configuration
  lab_configure:
    files:
      - template: "{{ 'own-config.j2' if lab_own_config else 'frr.conf.j2' }}"
        dest: "{{ lab_frr_config }}"
        owner: frr
        group: frr
        mode: "0640"
        # FRR itself would skip a line that it does not take, and start.
        validate: "{{ omit if lab_own_config else '/usr/bin/vtysh --dryrun --inputfile %s' }}"
      - {template: frr.daemons.j2, dest: "{{ lab_frr_daemons }}", owner: frr, group: frr, mode: "0640"}
      - {template: frr.service.conf.j2, dest: "{{ lab_frr_unit }}"}
  register: lab_frr_files_now

- name: Run FRR
  when: inventory_hostname not in lab_routing_held
  block:
    - name: Change the running FRR if only its BGP neighbours, policy or prefixes changed
      lab_frr_edit:
        config: "{{ lab_frr_config }}"
        files: "{{ lab_frr_files }}"
        given: "{{ lab_paths.given }}"
      when: lab_frr_config in lab_frr_files_now.written and 'bgp' in lab_node_protocols and lab_own_config == ''
      register: lab_frr_edited

    - name: Keep FRR running, and restart it if its configuration changed
      lab_configure:
        on_change:
          - name: frr
            files: "{{ lab_frr_files }}"
            force: "{{ lab_frr_config in lab_frr_files_now.written and lab_frr_edited is not changed }}"
            commands:
              - systemctl restart {{ lab_units.wanted }}
              # With these copies, `save` and `down` can tell what was changed by hand.
              - install -D -m 600 {{ lab_frr_config }} {{ lab_paths.given }}/frr
              - sh -c "{{ lab_frr_wait }}; umask 77; vtysh -c 'show running-config' >{{ lab_paths.given }}/frr-running"
            covers:
              frr-daemons: ["{{ lab_frr_daemons }}", "{{ lab_frr_unit }}"]
        service: "{{ lab_units.wanted }}"
