"""The providers, by the name that a topology gives them."""

from __future__ import annotations

from collections.abc import Mapping

from router_lab.host.container import Container
from router_lab.host.existing.machine import ExistingMachine
from router_lab.host.machine import Machine
from router_lab.host.spec import LabSpec
from router_lab.host.vm.machine import LibvirtMachine, QemuMachine

PROVIDERS: Mapping[str, type[Machine]] = {
    "container": Container,
    "qemu": QemuMachine,
    "libvirt": LibvirtMachine,
    "ssh": ExistingMachine,
}


def machines_here(lab: LabSpec) -> list[Machine]:
    return [PROVIDERS[node.provider](lab, node) for node in lab.nodes_here]
