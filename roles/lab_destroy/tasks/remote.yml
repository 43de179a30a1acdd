---
- name: Find a place for the host program
  ansible.builtin.tempfile:
    suffix: .pyz
  register: lab_destroy_copy
  changed_when: false
  check_mode: false

- name: Run the host program there
  block:
    - name: Copy the host program
      ansible.builtin.copy:
        src: "{{ lab_destroy_software.program }}"
        dest: "{{ lab_destroy_copy.path }}"
        mode: "0600"
      changed_when: false
      check_mode: false

    - name: Remove the lab from the host
      lab_host:
        program: "{{ lab_destroy_copy.path }}"
        operation: destroy
        lab: "{{ lab_name }}"
  always:
    - name: Remove the host program
      ansible.builtin.file:
        path: "{{ lab_destroy_copy.path }}"
        state: absent
      changed_when: false
      check_mode: false
