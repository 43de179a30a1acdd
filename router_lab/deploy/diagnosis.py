"""What this machine can run, and what stands in the way of one lab. It changes nothing, and needs no root."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from router_lab.deploy.host_spec import host_spec
from router_lab.host.preflight import missing_packages, preflight
from router_lab.host.programs import HostError, is_installed, last_lines
from router_lab.host.providers import PROVIDERS
from router_lab.host.spec import HostSpec, LabSpec
from router_lab.host.vm import accelerator
from router_lab.host.vm.domain import DEFAULT_URI
from router_lab.remote.login import PYTHON, ssh_command
from router_lab.remote.parallel import for_each
from router_lab.topology import Plan, Provider

_PYTHON_CHECK = "import sys; sys.version_info < (3, 11) and sys.exit('its Python is older than 3.11')"


class Verdict(StrEnum):
    OK = "ok"
    NOTE = "note"  # it works, but the user should know something
    MISSING = "missing"


@dataclass(frozen=True, slots=True)
class Finding:
    subject: str
    verdict: Verdict
    detail: str


def of_this_machine(plan: Plan | None) -> list[Finding]:
    lab = host_spec(plan) if plan else LabSpec("", "", 0, (), (), libvirt_uri=DEFAULT_URI)
    return [_root(), *(_provider(provider, lab) for provider in Provider)]


def of_lab(plan: Plan, machine: list[Finding]) -> Iterator[Finding]:
    """On other hosts this only tries the login. `up` checks their resources before it builds."""
    lab = host_spec(plan)
    used = {"root", *(node.provider for node in lab.nodes_here)}
    yield from (each for each in machine if each.subject in used and each.verdict is Verdict.MISSING)
    if lab.nodes_here:
        yield from _resource_findings(lab, reported={each.detail for each in machine})
    yield from for_each(_login, [host for host in lab.hosts if host.login], at_once=16).values()


def _resource_findings(lab: LabSpec, reported: set[str]) -> Iterator[Finding]:
    try:
        found = preflight(lab, wheels=(), packages=())  # no such image exists, so room for one is counted
    except HostError as error:
        yield Finding("network", Verdict.MISSING, str(error))
        return
    not_yet_reported = (each for each in found.obstacles if not any(each in detail for detail in reported))
    yield from (Finding("network", Verdict.MISSING, each) for each in not_yet_reported)
    for each in found.resources:
        if each.is_short:
            yield Finding(each.name, Verdict.MISSING, f"{each.amounts}. {each.remedy}")
        else:
            yield Finding(each.name, Verdict.OK, each.amounts)


def _root() -> Finding:
    if os.geteuid() == 0:
        return Finding("root", Verdict.OK, "you are root")
    if is_installed("sudo"):
        return Finding("root", Verdict.OK, "through sudo")
    return Finding("root", Verdict.MISSING, "you are not root, and sudo is not installed.")


def _provider(provider: Provider, lab: LabSpec) -> Finding:
    if provider is Provider.SSH:  # its nodes need only an SSH client on this machine
        if is_installed("ssh"):
            return Finding(provider, Verdict.OK, "ready")
        return Finding(provider, Verdict.MISSING, "install openssh-client.")
    if obstacles := PROVIDERS[provider].obstacles(lab):
        return Finding(provider, Verdict.MISSING, " ".join(obstacles))
    packages = ", ".join(sorted(missing_packages(provider)))
    if packages and not is_installed("apt-get"):
        return Finding(provider, Verdict.MISSING, f"install what Debian calls {packages}.")
    words = [f"`up` will install {packages}."] if packages else []
    words += [accelerator.describe(lab.accelerator)] if provider.is_vm else []
    is_ready = not packages and (not provider.is_vm or accelerator.uses_kvm(lab.accelerator))
    return Finding(provider, Verdict.OK if is_ready else Verdict.NOTE, " ".join(words) or "ready")


def _login(host: HostSpec) -> Finding:
    assert host.login is not None
    command = ssh_command(host.login, [PYTHON, "-c", _PYTHON_CHECK])
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        return Finding(host.name, Verdict.MISSING, "ssh is not installed.")
    login = f"{host.login.user} at {host.login.host}"
    if done.returncode:
        return Finding(host.name, Verdict.MISSING, f"{login}: {last_lines(done.stderr, 1)}")
    return Finding(host.name, Verdict.OK, f"{login} gets root without a password")
