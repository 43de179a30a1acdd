---
- name: Make the containers' image
  ansible.builtin.include_tasks: image.yml
  when: lab_build_host.images.container.to_build
