"""Nodes with a kernel of their own.

The lab's links end in a network namespace, as they do for a container. There, each link is joined to one of
the VM's tap devices.

machine      the `qemu` and `libvirt` providers
image        builds the disk, kernel and initramfs that VMs start from
seed         a VM's second disk, with its identity and the script that names its cards at each boot
accelerator  chooses between KVM and emulation
hypervisor   a VM's hardware, and the interface that the next two implement
qemu         runs a VM as a child process
domain       runs a VM as a libvirt domain
supervisor   runs beside each VM: it joins the taps to the links, and passes carrier both ways
reporter     runs inside each VM, and tells the supervisor which interfaces are up
"""
