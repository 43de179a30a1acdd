"""What runs as root on each machine that holds nodes of a lab.

This package uses the standard library alone (and libvirt's binding, for that provider), and nothing from the
rest of `router_lab`. The controller packs it into one file and leaves that in the lab's folder, so a lab
outlives the checkout that built it.

spec            the hosts, nodes and links to make
layout          where everything lives
operations      what the controller can ask for; `__main__` takes the requests
teardown        removes a lab
eviction        ends whatever holds a lab that is to be removed
lock_holder     who holds a lab's lock
survey          what the host lacks for a lab
capacity        its memory, disk and kernel limits

machine         what a provider implements
providers       the providers, by name
disks           which disk is whose, through any edit
guest           a node that the host itself runs
container       guests under systemd-nspawn; `supervisor.sh` keeps one running
sshd            restarts a container's sshd from outside
image           the Debian system that guests start from
identity        what makes a copy of the image one node
vm/             guests with a kernel of their own, under QEMU or libvirt
existing/       machines that were there before the lab

wiring          cables, switches, and VXLAN trunks between hosts
trunks          carries a cable's carrier from one host to another
link_state      reads, sets and watches the state of network devices
namespaces      network namespaces and their devices
cgroups         the control group of each guest
programs        running other programs
processes       looking at other processes, and ending with one
wheel_store     unpacks the agent's wheels, in the image and on nodes
"""
