"""Everything that the playbooks need to build a lab.

inventory         the plan as Ansible's groups and variables
inventory_sources tells a topology from Ansible's other inventories
daemon_settings   a router's settings, for the templates
bgp_policy        its BGP neighbours and their policy, for FRR and BIRD
redistribution    the tags and subnets with which those two pass routes between protocols
own_configs       the file that a router gets from its `config` or `extra_config`
trial             has FRR or BIRD load such a file on a node, apart from all that runs there
config_check      finds the user's line that a trial refuses
node_configs      reads the configurations that are on the routers now
saving            writes those to the controller, for `save` and before they are lost
templates         lets a lab folder's templates replace the shipped ones
masking           hides the keys in a diff
custom_daemon     what a user's own daemon is told of its router
services          packs a node's `files` and `startup`
archive           makes the tar files in which nodes get those
queues            the commands that limit and delay an interface
reboot            reboots a node, and waits for it
host_spec         the plan as a host sees it
cache             keeps what the controller fetches and packs
software, debs    the wheels, the host program and the Debian packages that are pushed
bytecode          compiles their Python
lab_folder        a user's own folder of playbooks
labs, diagnosis   which labs are up, and which could be
lock              lets one command at a time change a lab
playbook_process  starts and ends Ansible
playbook_job      runs a long job for a playbook
action            what the action plugins share
configure_action  renders a node's templates, for the plugins that write its files
inline_tasks      settles the tasks that need no node without forking a worker
survey            tells from one look at a node or the controller which tasks it does not need
comparison        which daemon `--compare` has on the routers
playbook_events   reports a playbook's progress
causes            finds the cause that a failed task's message hides
"""
