"""Asks the hosts of a running lab to cut links and to switch nodes off and on."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from router_lab.errors import LabError
from router_lab.host.layout import Layout
from router_lab.host.spec import HostSpec
from router_lab.remote.login import PYTHON, ssh_command
from router_lab.remote.parallel import run_all
from router_lab.topology import Interface, Plan, Provider


@dataclass(slots=True)
class HostClient:
    """The operations that depend on the provider once a lab is up. All others use SSH to the nodes."""

    plan: Plan
    sudo_password: str = field(default="", repr=False)
    _management: dict[str, list[str]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def why_not_cut(self, end: Interface) -> str | None:
        if self.plan.nodes[end.node].provider is Provider.SSH:
            return f'the lab did not make link "{end.link}", so it cannot cut it; shut an interface instead.'
        return None

    def why_not_power(self, node: str) -> str | None:
        if self.plan.nodes[node].provider is Provider.SSH:
            return f'the lab did not make "{node}", so it cannot switch its power.'
        return None

    def why_not_shut(self, end: Interface) -> str | None:
        """Why an interface must not be shut, or made to lose frames. It asks the machine, once."""
        host = self._host_of(end.node)
        if self.plan.nodes[end.node].provider is not Provider.SSH or host.login is None:
            return None
        if end.node not in self._management:
            connection = _output(host, ssh_command(host.login, ["printenv", "SSH_CONNECTION"], as_root=False))
            reply = self._run(host, "management_interfaces", connection=connection)
            self._management[end.node] = reply["interfaces"]
        if end.name in self._management[end.node]:
            return f'SSH arrives on {end.name} of "{end.node}", so the lab will not shut it.'
        return None

    def set_carrier(self, ends: Iterable[Interface], up: bool) -> None:
        """Take carrier from each end, or give it back. The far end of a cable follows."""
        nodes_by_link: dict[tuple[HostSpec, str], list[str]] = defaultdict(list)
        for end in ends:
            if cause := self.why_not_cut(end):
                raise LabError(cause)
            link = self.plan.links[end.link]
            for each in link.ends if link.is_cable else [end]:
                nodes_by_link[self._host_of(each.node), link.name].append(self.plan.nodes[each.node].slug)
        jobs = [
            partial(self._run, host, "set_carrier", link=link, nodes=nodes, up=up)
            for (host, link), nodes in nodes_by_link.items()
        ]
        run_all(jobs, at_once=8)  # sshd turns away more than ten new connections at once

    def set_power(self, node: str, on: bool) -> None:
        """Cut the power with no warning, or give it back and wait until the node answers SSH."""
        if cause := self.why_not_power(node):
            raise LabError(cause)
        self._run(self._host_of(node), "set_power", node=self.plan.nodes[node].slug, on=on)

    def _host_of(self, node: str) -> HostSpec:
        name = self.plan.nodes[node].site.host
        return self.plan.hosts.get(name) or HostSpec(name, None)

    def _run(self, host: HostSpec, operation: str, **arguments: Any) -> Any:
        return run_operation(self.plan.name, host, operation, arguments, self.sudo_password)


def run_operation(
    lab: str, host: HostSpec, operation: str, arguments: dict[str, Any], sudo_password: str = ""
) -> Any:
    """Run one operation of the lab's program on a host."""
    words = ["-I", "-S", str(Layout(lab).program), operation]
    request = json.dumps({"lab": lab, **arguments})
    if host.login:
        command = ssh_command(host.login, [PYTHON, *words])
    elif os.geteuid() == 0:
        command = [sys.executable, *words]
    else:
        command = ["sudo", "--stdin", "--prompt=", sys.executable, *words]
        request = f"{sudo_password}\n{request}"
    return json.loads(_output(host, command, request))


def _output(host: HostSpec, command: Sequence[str], request: str = "") -> str:
    """The last line that the command prints. A shell's start-up files may print others before it."""
    # A session of its own keeps Ctrl-C from leaving the job half done.
    done = subprocess.run(
        command, input=request, capture_output=True, text=True, check=False, start_new_session=True
    )
    if done.returncode:
        raise LabError(f"{host.name + ': ' if host.login else ''}{done.stderr.strip()}")
    return done.stdout.strip().rpartition("\n")[2]
