"""What the controller can ask of a host. Arguments and results are JSON; `changes` lists what was done."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from router_lab.host.cgroups import Cgroup
from router_lab.host.container import Container
from router_lab.host.image import Recipe
from router_lab.host.layout import RUN, Layout
from router_lab.host.machine import Machine
from router_lab.host.namespaces import Namespace
from router_lab.host.programs import HostError, locked
from router_lab.host.spec import LabSpec, NodeSpec
from router_lab.host.wiring import Wiring, unplug

Result = dict[str, Any]
PROVIDERS: Mapping[str, Callable[[LabSpec, NodeSpec], Machine]] = {"container": Container}
_PROGRAMS = {
    "ip": "iproute2",
    "mmdebstrap": "mmdebstrap",
    "socat": "socat",
    "ssh-keygen": "openssh-client",
    "systemd-nspawn": "systemd-container",
    "unshare": "util-linux",
}


def missing_packages(dry_run: bool = False) -> Result:
    missing = [package for program, package in _PROGRAMS.items() if not shutil.which(program)]
    return {"packages": missing}


def find_image(wheels: Sequence[str], packages: Sequence[str], dry_run: bool = False) -> Result:
    recipe = Recipe(wheels, packages)
    return {"path": str(recipe.path), "exists": recipe.path.exists()}


def build_image(
    wheels: Sequence[str], packages: Sequence[str], wheel_folder: str, mirror: str, dry_run: bool = False
) -> Result:
    recipe = Recipe(wheels, packages)
    if not dry_run:
        recipe.build(Path(wheel_folder), mirror)
    return {"changes": [f"built image {recipe.name}"]}


def apply_nodes(
    spec: Mapping[str, Any], images: Mapping[str, str], authorized_key: str, dry_run: bool = False
) -> Result:
    """Remove, make and start nodes until they are as specified and answer SSH."""
    lab = LabSpec.from_json(spec)
    with locked(lab.layout.folder):
        before = LabSpec.load(lab.name)
        kept = {(node.name, node.provider) for node in lab.nodes}
        gone = [m for m in _machines(before) if (m.node.name, m.node.provider) not in kept] if before else []
        machines = _machines(lab)
        new = [machine for machine in machines if not machine.is_made(authorized_key)]
        stopped = [machine for machine in machines if machine in new or not machine.is_running()]
        changes = [f"removed {machine.node.hostname}" for machine in gone]
        changes += [f"{'made' if m in new else 'started'} {m.node.hostname}" for m in stopped]
        if not dry_run:
            for machine in gone:
                machine.remove()
            lab.save()
            for machine in new:
                machine.make(Path(images[machine.node.provider]), authorized_key)
            _boot(stopped)
            for machine in machines:
                machine.wait_until_ready()
        keys = {m.node.name: record["host_key"] for m in machines if (record := m.record())}
    return {"changes": changes, "host_keys": keys}


def _boot(machines: Sequence[Machine]) -> None:
    """Start a few at a time: a crowd would starve the running routers of CPU, and their neighbours drop."""
    at_once = 4 * (os.cpu_count() or 1)
    for index, machine in enumerate(machines):
        if index >= at_once:
            machines[index - at_once].wait_until_ready()
        machine.start()


def apply_links(spec: Mapping[str, Any], dry_run: bool = False) -> Result:
    lab = LabSpec.from_json(spec)
    with locked(lab.layout.run):
        return {"changes": Wiring(lab).apply(dry_run)}


def destroy(lab: str, dry_run: bool = False) -> Result:
    """Remove every trace of a lab. It goes by names, so it needs no state and cleans after any crash."""
    layout = Layout(lab)
    cgroups = Cgroup.beginning_with(layout.unit(""))
    fabric = Namespace(layout.fabric)
    traces = [*cgroups, *Namespace.beginning_with(layout.unit(""))]
    if not (traces or fabric.path.exists() or layout.folder.exists() or layout.run.exists()):
        return {"changes": []}
    if not dry_run:
        with locked(layout.folder):
            for cgroup in Cgroup.beginning_with(layout.unit("")):
                cgroup.remove()
            for namespace in [*Namespace.beginning_with(layout.unit("")), fabric]:
                namespace.delete()
            layout.spec.unlink(missing_ok=True)
            shutil.rmtree(layout.run, ignore_errors=True)
            shutil.rmtree(layout.folder)
        with suppress(OSError):
            RUN.rmdir()
    return {"changes": [f"removed lab {lab}"]}


def set_power(lab: str, node: str, on: bool) -> Result:
    machine = _machine(lab, node)
    if not on:
        machine.power_off()
        return {}
    if not machine.is_running():
        machine.start()
    machine.wait_until_ready()
    return {}


def set_carrier(lab: str, link: str, nodes: Sequence[str], up: bool) -> Result:
    """Pull or replace the plugs of `nodes` on a link."""
    spec = _stored(lab)
    found = next((each for each in spec.links if each.name == link), None)
    if found is None:
        raise HostError(f'lab "{lab}" was built with no link "{link}". Run `up` again.')
    with locked(spec.layout.run):
        Wiring(spec).set_carrier(found, tuple(port for port in found.ports if port.node in nodes), up)
    return {}


def adopt_boot(lab: str, node: str) -> Result:
    machine = _machine(lab, node)
    assert isinstance(machine, Container)
    machine.adopt_boot()
    return {}


def unplug_node(lab: str, node: str) -> Result:
    layout = Layout(lab)
    with locked(layout.run):
        unplug(Namespace(layout.unit(node)))
    return {}


def _stored(lab: str) -> LabSpec:
    if spec := LabSpec.load(lab):
        return spec
    raise HostError(f'lab "{lab}" is not up.')


def _machines(lab: LabSpec) -> list[Machine]:
    return [PROVIDERS[node.provider](lab, node) for node in lab.nodes]


def _machine(lab: str, node: str) -> Machine:
    for machine in _machines(_stored(lab)):
        if machine.node.name == node:
            return machine
    raise HostError(f'lab "{lab}" was built with no node "{node}". Run `up` again.')


_ALL: Sequence[Callable[..., Result]] = (
    *(missing_packages, find_image, build_image, apply_nodes, apply_links, destroy),
    *(set_power, set_carrier, adopt_boot, unplug_node),
)
OPERATIONS = {operation.__name__: operation for operation in _ALL}
