---
- name: Look for the base image
  lab_host:
    program: "{{ lab_paths.program }}"
    operation: find_image
    arguments: &recipe
      wheels: "{{ lab_build_software.wheels | map('basename') }}"
      packages: "{{ lab_build_packages }}"
  register: lab_build_image

- name: Make the base image
  when: not lab_build_image.exists
  block:
    - name: Say why this run is long
      ansible.builtin.debug:
        msg: Building the base image. This takes a minute or more, and only once.

    - name: Copy the agent's dependencies
      ansible.builtin.copy:
        src: "{{ item }}"
        dest: "{{ lab_paths.folder }}/wheels/"
        mode: "0644"
      loop: "{{ lab_build_software.wheels }}"

    - name: Build the base image
      lab_host:
        program: "{{ lab_paths.program }}"
        operation: build_image
        arguments:
          <<: *recipe
          wheel_folder: "{{ lab_paths.folder }}/wheels"
          mirror: "{{ lab_build_mirror }}"

- name: Note the image
  ansible.builtin.set_fact:
    lab_build_images: "{{ lab_build_images | default({}) | combine({'container': lab_build_image.path}) }}"
