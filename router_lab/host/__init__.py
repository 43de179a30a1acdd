"""What runs as root on the machine that holds a lab's nodes.

This package uses the standard library alone, and nothing from the rest of `router_lab`. The controller packs
it into one file and leaves that in the lab's folder, so a lab outlives the checkout that built it.

spec         the nodes and links to make
layout       where everything lives
operations   what the controller can ask for; `__main__` takes the requests
machine      what a provider implements
container    nodes under systemd-nspawn; `keeper.sh` keeps one running
image        the Debian system that nodes start from
identity     what makes a copy of the image one node
wiring       cables and switches
namespaces   network namespaces and their devices
cgroups      the control group of each node
programs     running other programs
wheel_store  unpacks the agent's wheels, in the image and on nodes
"""
