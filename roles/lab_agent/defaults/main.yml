---
lab_agent_debug: false
