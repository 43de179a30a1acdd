---
- name: Verify the lab
  ansible.builtin.import_playbook: playbooks/verify.yml
