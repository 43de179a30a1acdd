---
- name: Push the agent
  lab_wheels:
    user: "{{ lab_agent_user }}"
    home: "{{ lab_paths.agent_state }}"
  register: lab_agent_pushed
  when: not lab_found | lab_has_agent(lab_agent_user)

- name: Configure and run the agent
  lab_configure:
    files:
      - template: launcher.py.j2
        dest: /usr/local/bin/router-agent
        mode: "0755"
        for_each: [{command: router-agent, module: router_agent.cli}]
      - template: launcher.py.j2
        dest: /usr/local/bin/routerctl
        mode: "0755"
        for_each: [{command: routerctl, module: router_agent.control.cli}]
      - template: "{{ 'own-config.j2' if lab_own_config else 'router-agent.toml.j2' }}"
        dest: "{{ lab_agent_config }}"
        group: "{{ lab_agent_user }}"
        mode: "0640"
      - {template: router-agent.service.j2, dest: "{{ lab_agent_unit }}"}
    on_change:
      # A new program or router id needs a restart. So may the user's own file, which can change the protocol.
      - name: agent
        files: "{{ [lab_agent_unit, lab_paths.agent_home ~ '/installed.json'] + ([lab_agent_config] if lab_own_config else []) }}"
        value: "{{ lab_node.loopback }} {{ lab_protocol }}"
        commands:
          - systemctl restart {{ lab_units.wanted }}
          - "{{ lab_agent_remember }}"
        covers:
          agent-settings: ["{{ lab_agent_config }}"]
      - name: agent-settings
        files: ["{{ lab_agent_config }}"]
        force: "{{ lab_routing_laid | default({}) is changed }}"
        commands:
          - sh -c "routerctl reload || systemctl restart {{ lab_units.wanted }}"
          - "{{ lab_agent_remember }}"
    service: "{{ lab_units.wanted }}"
    apply: "{{ inventory_hostname not in lab_routing_held }}"
