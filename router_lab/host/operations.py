"""What the controller can ask of a host. Arguments and results are JSON; `changes` lists what was done."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from router_lab.host import trunks
from router_lab.host.container import Container
from router_lab.host.debian import DEFAULT_DEBIAN
from router_lab.host.disks import Disks, name_owners
from router_lab.host.eviction import evict_holder
from router_lab.host.existing import management
from router_lab.host.existing.machine import ExistingMachine
from router_lab.host.guest import Guest
from router_lab.host.layout import Layout
from router_lab.host.machine import BOOT_SECONDS, Machine
from router_lab.host.namespaces import Namespace
from router_lab.host.preflight import preflight
from router_lab.host.programs import HostError, locked
from router_lab.host.providers import PROVIDERS, machines_here
from router_lab.host.spec import LabSpec
from router_lab.host.teardown import destroy
from router_lab.host.vm import accelerator
from router_lab.host.vm.machine import VirtualMachine
from router_lab.host.vm.supervisor import supervise
from router_lab.host.wiring import Wiring, drop_carrier

Result = dict[str, Any]


def check_host(
    spec: Mapping[str, Any],
    wheels: Sequence[str],
    packages: Sequence[str],
    authorized_key: str = "",
    dry_run: bool = False,
) -> Result:
    """Raise if the lab does not fit. Otherwise say which packages and images are still missing."""
    lab = LabSpec.from_json(spec)
    _refuse_host_listed_twice(lab)
    found = preflight(lab, wheels, packages)
    shortages = [f"{each.name}: {each.amounts}. {each.remedy}" for each in found.resources if each.is_short]
    if problems := found.obstacles + shortages:
        raise HostError("\n".join(problems))
    # A node that has a disk keeps the image under it.
    wanted = {machine.node.provider for machine in Disks.compare(lab, authorized_key).new}
    needed = {each.path for name, each in found.recipes.items() if name in wanted and not each.is_built()}
    images = {
        name: {"path": str(each.path), "to_build": each.path in needed}
        for name, each in found.recipes.items()
    }
    acceleration = accelerator.describe(lab.accelerator)
    return {"packages": found.packages, "images": images, "accelerator": acceleration}


def name_disks(spec: Mapping[str, Any], names: Mapping[str, str], dry_run: bool = False) -> None:
    """Add the node's name to each disk record that has only a host name."""
    lab = LabSpec.from_json(spec)
    with locked(lab.layout.folder):
        _refuse_host_listed_twice(lab)
        if not dry_run:
            name_owners(lab, names)


def _refuse_host_listed_twice(lab: LabSpec) -> None:
    before = LabSpec.load(lab.name)
    if before and before.here != lab.here and lab.host(lab.here).login:
        if before.host(before.here).login:
            raise HostError(f'"{lab.here}" and "{before.here}" of lab "{lab.name}" are the same machine.')
        raise HostError(
            f'"{lab.here}" controls a lab named "{lab.name}" itself. '
            'If it is this controller, give it "ansible_connection: local".'
        )


def check_management(
    spec: Mapping[str, Any], connection: str, prefixes: Sequence[str], dry_run: bool = False
) -> None:
    """Raise if making this machine a node would cut off the SSH connection, or cannot work."""
    (machine,) = machines_here(LabSpec.from_json(spec))
    assert isinstance(machine, ExistingMachine)
    if problems := list(machine.conflicts(connection, prefixes)):
        raise HostError("\n".join(problems))


def management_interfaces(lab: str, connection: str) -> Result:
    return {"interfaces": sorted(management.interfaces(connection))}


def build_image(
    provider: str,
    wheels: Sequence[str],
    packages: Sequence[str],
    wheel_folder: str,
    mirror: str = "",
    debian: int = DEFAULT_DEBIAN,
    dry_run: bool = False,
) -> Result:
    kind = PROVIDERS[provider].recipe
    assert kind is not None
    recipe = kind(wheels, packages, debian)
    if not dry_run:
        recipe.build(Path(wheel_folder), mirror)
    return {"changes": [f"built image {recipe.name}"]}


def apply_nodes(
    spec: Mapping[str, Any],
    images: Mapping[str, Mapping[str, Any]],
    authorized_key: str,
    boot_seconds: int = BOOT_SECONDS,
    wait: bool = True,
    dry_run: bool = False,
) -> Result:
    """Remove, make and start nodes until they are as specified and answer SSH.

    Without `wait`, new nodes that can get their links already are left `booting`, for `await_nodes`.
    """
    lab = LabSpec.from_json(spec)
    with locked(lab.layout.folder, patience=30):
        _refuse_host_listed_twice(lab)
        disks = Disks.compare(lab, authorized_key)
        machines, moved = [*disks.kept, *disks.new], disks.moved
        stopped = [*moved, *(each for each in disks.kept if each not in moved and not each.is_current())]
        changes = [f"removed {machine.node.hostname}" for machine in disks.gone]
        changes += [f"moved the disk of {old.node.hostname} to {m.node.hostname}" for m, old in moved.items()]
        changes += [f"started {machine.node.hostname}" for machine in stopped]
        changes += [f"made {machine.node.hostname}" for machine in disks.new]
        booting = []
        if not dry_run:
            disks.rearrange()
            for machine in disks.new:
                image = images.get(machine.node.provider)
                machine.make(Path(image["path"]) if image else None, authorized_key)
            _boot([*stopped, *disks.new], boot_seconds)
            for machine in machines:
                if not wait and machine in disks.new and machine.can_be_wired_early():
                    booting.append(machine.node.topology_name)
                else:
                    changes += machine.wait_until_ready()
        keys = _host_keys(machines)
    return {"changes": changes, "host_keys": keys, "booting": booting}


def await_nodes(
    lab: str, nodes: Sequence[str], boot_seconds: int = BOOT_SECONDS, dry_run: bool = False
) -> Result:
    """Wait until these nodes, which `apply_nodes` has left booting, answer SSH."""
    changes = []
    for machine in machines_here(_stored(lab)):
        if machine.node.topology_name in nodes and not dry_run:
            machine.is_booting, machine.boot_seconds = True, boot_seconds
            changes += machine.wait_until_ready()
    return {"changes": changes}


def _host_keys(machines: Iterable[Machine]) -> dict[str, str]:
    return {each.node.name: record["host_key"] for each in machines if (record := each.record())}


def _boot(machines: Sequence[Machine], seconds: int) -> None:
    """Start a few at a time. All at once would starve the running routers of CPU and break adjacencies."""
    at_once = 4 * (os.cpu_count() or 1)
    for index, machine in enumerate(machines):
        if index >= at_once:
            machines[index - at_once].wait_until_ready()
        machine.boot_seconds = seconds
        machine.start()


def apply_links(spec: Mapping[str, Any], dry_run: bool = False) -> Result:
    lab = LabSpec.from_json(spec)
    with locked(lab.layout.run):
        wiring = _wiring(lab)
        changes = wiring.apply(dry_run)
        return {"changes": changes + trunks.apply_supervisor(lab, wiring, bool(changes), dry_run)}


def survey(
    lab: str, spec: Mapping[str, Any], wheels: Sequence[str], packages: Sequence[str], authorized_key: str
) -> Result:
    """Whether `check_host`, `apply_nodes` and `apply_links` would have nothing to do on a lab's only host.

    It waits for no lock, since an interrupted playbook does not end it.
    """
    wanted = LabSpec.from_json(spec)
    with locked(wanted.layout.folder, patience=0), locked(wanted.layout.run, patience=0):
        disks = Disks.compare(wanted, authorized_key)
        is_current = (
            wanted == _stored(lab)
            and not (disks.new or disks.gone or disks.moved)
            and not check_host(spec, wheels, packages, authorized_key)["packages"]
            and not _wiring(wanted).apply(dry_run=True)
        )
    return {
        "is_current": is_current
        and all(isinstance(each, Guest) and each.is_current() and each.answers() for each in disks.kept),
        "host_keys": _host_keys(disks.kept),
    }


def running_nodes(lab: str) -> Result:
    return {"nodes": [machine.node.name for machine in machines_here(_stored(lab)) if machine.is_running()]}


def set_power(lab: str, node: str, on: bool) -> None:
    machine = _machine(lab, node)
    if not on:
        machine.power_off()
        return
    if not machine.is_running():
        machine.start()
    machine.wait_until_ready()


def set_carrier(lab: str, link: str, nodes: Sequence[str], up: bool) -> None:
    """Take carrier away from the ends of `nodes` on a link, or give it back."""
    spec = _stored(lab)
    wiring = _wiring(spec)
    found = next((each for each in wiring.segments if each.name == link), None)
    if found is None:
        raise HostError(f'lab "{lab}" was built with no link "{link}". Run `up` again.')
    with locked(spec.layout.run):
        wiring.set_carrier(found, nodes, up)


def adopt_boot(lab: str, node: str) -> None:
    machine = _machine(lab, node)
    assert isinstance(machine, Container)
    machine.adopt_boot()


def unplug_node(lab: str, node: str) -> None:
    layout = Layout(lab)
    with locked(layout.run):
        drop_carrier(Namespace(layout.unit(node)))


def supervise_vm(lab: str, node: str) -> None:
    machine = _machine(lab, node)
    assert isinstance(machine, VirtualMachine)
    supervise(machine)


def supervise_trunks(lab: str) -> None:
    trunks.supervise(trunks.cables_between_hosts(_wiring(_stored(lab))))


def _stored(lab: str) -> LabSpec:
    if spec := LabSpec.load(lab):
        return spec
    raise HostError(f'lab "{lab}" is not up.')


def _wiring(lab: LabSpec) -> Wiring:
    wired = {machine.node.name: machine for machine in machines_here(lab) if machine.is_wired}
    return Wiring(lab, wired, [name for name, each in wired.items() if isinstance(each, VirtualMachine)])


def _machine(lab: str, node: str) -> Machine:
    for machine in machines_here(_stored(lab)):
        if machine.node.name == node:
            return machine
    raise HostError(f'lab "{lab}" was built with no node "{node}". Run `up` again.')


_ALL: Sequence[Callable[..., Result | None]] = (
    *(survey, name_disks, check_host, check_management, build_image),  # for site.yml, to prepare a host
    *(apply_nodes, apply_links, await_nodes),  # for site.yml, to build
    *(evict_holder, destroy),  # for destroy.yml
    *(running_nodes, management_interfaces, set_power, set_carrier),  # for `HostClient`
    *(adopt_boot, unplug_node, supervise_vm, supervise_trunks),  # for the lab's own processes
)
OPERATIONS = {operation.__name__: operation for operation in _ALL}
