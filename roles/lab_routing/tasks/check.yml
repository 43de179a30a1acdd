---
# The agent's configuration was checked when the plan was made.
- name: Check the router's own configuration
  when:
    - lab_own_config != ''
    - lab_node.daemon == 'frr' or (lab_node.daemon == 'bird' and inventory_hostname not in lab_routing_held)
  block:
    - name: Try the configuration
      lab_config_check:
        lenient: "{{ inventory_hostname in lab_routing_held }}"
        required: "{{ lab_routing_must_check | default(true) }}"
      vars:
        lab_frr_fastest: true # it changes no more than timers, so it need not be the router's
      register: lab_routing_checked

    - name: Pass on what the daemon said of it
      ansible.builtin.debug:
        msg: "{{ lab_routing_checked.remarks | first }}"
      when: lab_routing_checked.remarks | length > 0
