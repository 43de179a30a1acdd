---
- name: Make the nodes and links
  ansible.builtin.import_playbook: build.yml

- name: Configure the nodes
  ansible.builtin.import_playbook: configure.yml
