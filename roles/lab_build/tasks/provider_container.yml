---
- name: Make the containers' image
  ansible.builtin.include_tasks: image.yml
  when: not lab_build_host.images.container.exists
