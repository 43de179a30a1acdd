---
- name: Make the nodes and links
  ansible.builtin.import_playbook: playbooks/build.yml
  tags: [build]
  vars:
    # New nodes may then still be booting when the build ends. Remove this if you put a play before the next one.
    lab_configure_follows: true

- name: Configure the nodes
  ansible.builtin.import_playbook: playbooks/configure.yml
  tags: [configure]

# Add your own plays here. They run on the configured nodes, before the lab is verified.
#
# - name: Set up my routers
#   hosts: routers
#   gather_facts: false
#   tags: [configure]
#   roles: [my_role]

- name: Verify the lab
  ansible.builtin.import_playbook: playbooks/verify.yml
  tags: [verify]
