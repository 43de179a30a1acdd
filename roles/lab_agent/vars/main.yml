---
lab_agent_user: router-agent
lab_agent_config: /etc/router-agent.toml
lab_agent_unit: /etc/systemd/system/router-agent.service
