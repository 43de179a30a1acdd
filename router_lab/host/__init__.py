"""The program that runs as root on each machine that holds nodes of a lab.

This package imports only the standard library (and libvirt's binding, for that provider), and from the
rest of `router_lab` only `errors`. The controller packs it into one file, host.pyz, and leaves that in the
lab's folder. So a lab keeps working after the checkout that built it is gone.

__main__        takes one request from the controller, and prints the result
operations      the requests that the controller can make
spec            the hosts, nodes and links to make
layout          the paths and names of a lab's files, sockets and namespaces
preflight       finds out what the host lacks for a lab
capacity        compares a lab's needs with the host's memory, disk and kernel limits
teardown        removes a lab
eviction        ends the command that holds a lab, so that the lab can be removed
lock_holder     finds out which command holds a lab's lock

providers       lists the providers by name
machine         the interface that every provider implements
disks           keeps each disk with its node when an edit renumbers the host names
guest           a node that the host itself runs: a container or a VM
container       a guest under systemd-nspawn; `supervisor.sh` keeps it running through reboots
sshd            restarts a container's sshd from outside
debian          the releases of Debian that guests can run, and the means to fetch them
image           builds the Debian system that guests start from
identity        gives a copy of the image its host name, machine id and SSH keys
vm/             guests with a kernel of their own, under QEMU or libvirt
existing/       machines that existed before the lab

wiring          makes cables, switches, and the VXLAN tunnels ("trunks") between hosts
trunks          passes a cable's carrier from one host to another
link_state      reads, sets and watches the state of network devices
namespaces      network namespaces and their devices
cgroups         the control group of each guest
programs        runs other programs, waits, locks folders and writes files atomically
processes       inspects other processes, and ends a child when its parent ends

records         a node's record of what the lab has put into effect, and the survey that reads it
wheel_store     unpacks the agent's wheels, in the image and on nodes
line_tables     makes bytecode smaller, and with it every running agent
file_tree       lays a node's `files` over its root, and takes them back
startup         runs a node's `startup` commands at each boot
delay_line      delays what an interface sends, in a node whose kernel has no netem
"""
