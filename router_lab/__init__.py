"""The lab, which runs on the controller.

    file -> plan -> Ansible -> nodes -> observations -+-> verdict -> report
                 -> analysis -> expectations ---------+

A package imports only those above it in this list.

errors, project   failures that the user can mend; where the playbooks are
host/             what runs as root on a host
files/            reads and validates users' files
topology/         turns a topology file into a plan
importers/        turns other tools' files into topology files
analysis/         the judge: the routes and paths that a plan must give
scenarios/        reads what to break, and in which order
remote/           SSH to nodes and hosts
observe/          reads kernels, daemons and traffic, and waits for convergence
deploy/           the inventory, settings and software of a lab, and the playbook runner
failover/         makes faults, measures what they cost and gives verdicts
drawing/          draws a plan
report/           a failover run as pages, tables and JSON
verify/ failover_job/ grading/ sim/ dashboard/
                  the work of `verify`, `failover`, `grade`, `sim` and `ui`
cli/              the `routerlab` command
"""
