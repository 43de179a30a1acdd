---
lab_agent_user: router-agent
lab_agent_config: /etc/router-agent.toml
lab_agent_unit: /etc/systemd/system/router-agent.service
# With this copy, `save` and `down` can tell what was changed by hand.
lab_agent_remember: install -D -m 600 {{ lab_agent_config }} {{ lab_paths.given }}/agent
lab_agent_wheels: "{{ lab_found.wheels if lab_agent_pushed is skipped else lab_agent_pushed }}"
