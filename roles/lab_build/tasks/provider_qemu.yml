---
- name: Say whether VMs run with KVM
  ansible.builtin.debug:
    msg: "{{ lab_site ~ ': ' if lab_site else '' }}{{ lab_build_host.accelerator }}"

- name: Make the VMs' image
  ansible.builtin.include_tasks: image.yml
  when: lab_build_host.images[lab_build_provider].to_build
