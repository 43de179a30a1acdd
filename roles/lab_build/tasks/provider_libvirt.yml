---
- name: Prepare as for QEMU, whose VMs these are
  ansible.builtin.import_tasks: provider_qemu.yml
  when: "'qemu' not in lab_providers"
