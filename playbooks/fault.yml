---
# A play to copy: it shuts an interface, looks at the network, and always restores it.
#
#   ansible-playbook playbooks/fault.yml -e node=R2 -e interface=eth1
#
# In a lab folder, the path is .routerlab/playbooks/fault.yml. By default it shuts the first router's first interface.
- name: Look at the routers while an interface is shut
  hosts: routers
  gather_facts: false
  any_errors_fatal: true
  vars:
    router: "{{ node | default(groups.routers[0]) }}"
    place:
      node: "{{ router }}"
      interface: "{{ interface | default(hostvars[router].lab_node.interfaces[0].name) }}"
  tasks:
    - name: Work under the fault
      block:
        - name: Shut the interface, and wait until the network has converged
          lab_fault:
            shut: "{{ place }}"
          run_once: true # noqa: run-once[task]
          register: fault

        - name: Say what that cost
          ansible.builtin.debug:
            msg: "Packets lost: {{ fault.step.lost }}. Flows cut off: {{ fault.step.cut_off }}."
          run_once: true # noqa: run-once[task]
          when: fault.step is defined

        # Your own tasks go here.
        - name: Read the routes
          ansible.builtin.command: ip route
          changed_when: false
          check_mode: false
          register: routes

        - name: Show them
          ansible.builtin.debug:
            var: routes.stdout_lines
      always:
        - name: Restore the interface
          lab_fault:
            shut: "{{ place }}"
            state: absent
          run_once: true # noqa: run-once[task]
