"""The controller's line to the machine that holds the nodes, for pulling cables and power."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from router_lab.errors import LabError
from router_lab.host.layout import Layout
from router_lab.topology import Interface, Plan


@dataclass(frozen=True, slots=True)
class Hardware:
    """All that differs between providers once a lab is up. Everything else is done over SSH."""

    plan: Plan
    sudo_password: str = field(default="", repr=False)

    def set_carrier(self, ends: Iterable[Interface], up: bool) -> None:
        """Pull or replace the plug of each end. The far end of a cable follows."""
        by_link: dict[str, list[str]] = {}
        for end in ends:
            by_link.setdefault(end.link, []).append(self.plan.nodes[end.node].slug)
        for link, nodes in by_link.items():
            self._ask("set_carrier", link=link, nodes=nodes, up=up)

    def set_power(self, node: str, on: bool) -> None:
        """Cut the power with no warning, or give it back and wait until the node answers SSH."""
        self._ask("set_power", node=self.plan.nodes[node].slug, on=on)

    def _ask(self, operation: str, **arguments: Any) -> None:
        command = [sys.executable, "-I", "-S", str(Layout(self.plan.name).program), operation]
        request = json.dumps({"lab": self.plan.name, **arguments})
        if os.geteuid() != 0:
            command = ["sudo", "--stdin", "--prompt=", *command]
            request = f"{self.sudo_password}\n{request}"
        # A session of its own keeps Ctrl-C from leaving the job half done.
        done = subprocess.run(
            command, input=request, capture_output=True, text=True, check=False, start_new_session=True
        )
        if done.returncode:
            raise LabError(done.stderr.strip())
