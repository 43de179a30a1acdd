---
- name: Make the program's folder
  ansible.builtin.file:
    path: "{{ lab_custom_home }}"
    state: directory
    mode: "0755"

- name: Push the program
  ansible.builtin.copy:
    src: "{{ lab_topology | lab_custom_archive_of(inventory_hostname) }}"
    dest: "{{ lab_custom_home }}/source.tar"
    mode: "0644"
  diff: false

- name: Write the program's configuration and units
  lab_template:
    src: "{{ item.src }}.j2"
    dest: "{{ item.dest }}"
    mode: "{{ item.mode }}"
  loop: "{{ lab_custom_files }}"
  register: lab_custom_written

- name: Build and run the program
  when: lab_custom_run
  block:
    - name: Build the program if it changed
      lab_on_change:
        name: custom-build
        files: ["{{ lab_custom_home }}/source.tar"]
        commands: ["{{ lab_paths.custom_build }}"]

    - name: Restart the program if its configuration changed
      lab_on_change:
        name: custom
        files: "{{ lab_custom_files | map(attribute='dest') }}"
        commands:
          - systemctl daemon-reload
          - systemctl restart {{ lab_units.wanted }}

    - name: Keep the program running
      ansible.builtin.systemd_service:
        name: "{{ lab_units.wanted }}"
        state: started
        enabled: true
      when: not (ansible_check_mode and lab_custom_written is changed) # a check writes no unit
