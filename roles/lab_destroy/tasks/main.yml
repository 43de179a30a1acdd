---
# The program in the lab's folder may be missing or half written, so this uses the controller's.
- name: Pack the host program
  lab_software:
  register: lab_destroy_software

- name: Remove the lab
  lab_host:
    program: "{{ lab_destroy_software.program }}"
    operation: destroy
    arguments:
      lab: "{{ lab_name }}"
