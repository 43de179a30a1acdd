---
# A lab must always be removable, so neither try at the lock fails the play.
- name: Take the lab's lock
  lab_lock: &lock
    lab: "{{ lab_name }}"
    activity: removing
  register: lab_destroy_lock
  failed_when: false

- name: Take the lab from the command that holds it
  when: lab_destroy_lock.msg is defined
  block:
    - name: End the command that holds the lab
      lab_host:
        program: "{{ lab_destroy_software.program }}"
        operation: evict_holder
        lab: "{{ lab_name }}"
      register: lab_destroy_eviction
      changed_when: false # only a lab that was removed counts

    - name: Say which command that was
      ansible.builtin.debug:
        msg: "`down` {{ lab_destroy_eviction.changes | first }}."
      when: lab_destroy_eviction.changes | length > 0

    - name: Take the lab's lock again
      lab_lock: *lock
      failed_when: false
