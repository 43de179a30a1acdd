---
- name: Make the nodes and links
  ansible.builtin.import_playbook: playbooks/build.yml

- name: Configure the nodes
  ansible.builtin.import_playbook: playbooks/configure.yml

- name: Verify the lab
  ansible.builtin.import_playbook: playbooks/verify.yml
