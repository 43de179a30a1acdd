"""The lab, which runs on the controller.

    topology file -> plan -> inventory -> nodes and links -> templates -> services
                          -> expected neighbours and routes -> held against the nodes

Users' files:
    yaml_file, file_schema, json_schema   reading them, with errors that name the line
    topology/  scenarios/  importers/     their three kinds of source
    lab_folder, project                   where they and the playbooks are

Building:
    inventory, daemon_settings, custom_daemon   the plan as Ansible and the templates see it
    host_spec, host/                            the plan as a host sees it, and what runs there as root
    software, debs                              the wheels, the program and the packages that are pushed
    access, login, labs, diagnosis              keys, other machines, what is up and what could be

Running a playbook:
    playbook_process, playbook_program, playbook_events   Ansible itself, its long jobs and its progress
    lock, causes                                          who may change a lab, and why a run failed

Judging and breaking:
    expected/                             what the nodes must know
    ssh, daemons/, verify/                what they do know
    hardware, faults/, measure/           faults, and what they cost
    failover/, grading/, sim/             the runs that use these

Showing:
    drawing/, report/, dashboard/
    cli/, errors, prerequisites
"""
