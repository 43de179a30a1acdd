---
- name: Remove the lab
  ansible.builtin.import_playbook: playbooks/destroy.yml
