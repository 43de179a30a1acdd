---
- name: Break the lab and measure what it costs
  ansible.builtin.import_playbook: playbooks/failover.yml
