"""Nodes with a kernel of their own.

The lab's links end in a network namespace, as a container's do. There each is joined to a tap of the VM.

machine      the `qemu` and `libvirt` providers
image        the disk, kernel and initramfs that VMs start from
accelerator  KVM or emulation
hypervisor   a VM's hardware, and what the supervisor needs of whatever runs it
qemu         runs a VM as a child process
domain       runs a VM as a libvirt domain
supervisor       stays with a running VM: joins its taps, and passes carrier both ways
reporter     the supervisor's partner inside the VM
"""
