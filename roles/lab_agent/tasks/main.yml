---
- name: Make the agent's user
  ansible.builtin.user:
    name: "{{ lab_agent_user }}"
    system: true
    home: "{{ lab_paths.agent_state }}"
    create_home: false
    shell: /usr/sbin/nologin

- name: Push the agent
  lab_wheels:
  register: lab_agent_wheels

- name: Install router-agent and routerctl
  lab_template:
    src: launcher.py.j2
    dest: /usr/local/bin/{{ item.command }}
    mode: "0755"
  loop:
    - {command: router-agent, module: router_agent.cli}
    - {command: routerctl, module: router_agent.control.cli}

- name: Write the agent's configuration
  lab_template:
    src: "{{ 'own-config.j2' if lab_own_config else 'router-agent.toml.j2' }}"
    dest: "{{ lab_agent_config }}"
    group: "{{ lab_agent_user }}"
    mode: "0640"
  register: lab_agent_config_file

- name: Write the agent's unit
  lab_template:
    src: router-agent.service.j2
    dest: "{{ lab_agent_unit }}"
    mode: "0644"
  register: lab_agent_unit_file

- name: Run the agent
  when: inventory_hostname not in lab_routing_held
  block:
    # The user's own file may change what a reload cannot, such as the protocol.
    - name: Restart the agent if its program or its router id changed
      lab_on_change:
        name: agent
        files: "{{ [lab_agent_unit, lab_paths.agent_home ~ '/installed.json'] + ([lab_agent_config] if lab_own_config else []) }}"
        value: "{{ lab_node.loopback }} {{ lab_protocol }}"
        commands:
          - systemctl --no-reload enable {{ lab_units.wanted }}
          - systemctl daemon-reload
          - systemctl restart {{ lab_units.wanted }}
          - "{{ lab_agent_remember }}"
        covers:
          agent-settings: ["{{ lab_agent_config }}"]
      register: lab_agent_restart

    - name: Keep the agent running
      ansible.builtin.systemd_service:
        name: "{{ lab_units.wanted }}"
        state: started
        enabled: true
      when: not (ansible_check_mode and lab_agent_unit_file is changed) # a check writes no unit

    - name: Reload the agent if its configuration changed
      lab_on_change:
        name: agent-settings
        files: ["{{ lab_agent_config }}"]
        force: >-
          {{ (lab_agent_config_file is changed or lab_routing_laid | default({}) is changed)
             and lab_agent_restart is not changed }}
        commands:
          - sh -c "routerctl reload || systemctl restart {{ lab_units.wanted }}"
          - "{{ lab_agent_remember }}"
