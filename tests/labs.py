"""Real labs for tests, driven through the `routerlab` command as a user would."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import yaml

from router_lab import project
from router_lab.analysis import Expected
from router_lab.deploy.labs import node_states
from router_lab.host.layout import Layout
from router_lab.host.spec import LabSpec
from router_lab.observe import checks
from router_lab.observe.convergence import mismatches_after
from router_lab.remote.ssh import Hosts, output_of
from router_lab.topology import load_plan


def routerlab(*arguments, **options):
    return _run_module("router_lab", *arguments, **options)


def _run_module(*words, env=None, cwd=project.ROOT):
    return subprocess.run(
        [sys.executable, "-m", *map(str, words)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        timeout=1200,
    )


def eventually(condition, seconds=90):
    assert not mismatches_after(seconds, lambda: [] if condition() else ["the condition never held"])


class Lab:
    def __init__(self, path):
        self.path = Path(path)
        self._first_text = self.path.read_text()

    @classmethod
    def written(cls, folder, name, text):
        """A lab whose name no other run has."""
        path = folder / f"{name}-{os.getpid()}.yml"
        path.write_text(text)
        return cls(path)

    @property
    def plan(self):
        return load_plan(self.path)

    @contextmanager
    def edited(self):
        topology = yaml.safe_load(self.path.read_text())
        yield topology
        self.path.write_text(yaml.safe_dump(topology, sort_keys=False))

    def command(self, name, *arguments, **options):
        return routerlab(name, "-i", self.path, *arguments, **options)

    def succeeds(self, name, *arguments, **options):
        """What the command prints with --json."""
        done = self.command(name, "--json", *arguments, **options)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def playbook(self, *arguments, **options):
        """Plain Ansible, without the `routerlab` command."""
        return _run_module("ansible", "playbook", "-i", self.path, *arguments, **options)

    def run(self, node, command):
        with Hosts(self.plan) as hosts:
            return output_of(hosts[node], command)

    def wait_until_converged(self):
        """For a test that leaves no time for it. An earlier test may have only just undone a fault."""
        expected = Expected(self.plan)
        with Hosts(expected.plan) as hosts:

            def look():
                for node in expected.plan.routers:
                    for check in (checks.neighbors, checks.bfd_sessions, checks.kernel_routes):
                        yield from check(expected, node, hosts[node.name])

            assert mismatches_after(90, look) == []

    def as_first_written(self):
        """The lab, running as its first file says. That takes an `up` only if an earlier test changed it."""
        self.path.write_text(self._first_text)
        layout = Layout(self.plan.name)
        is_unedited = layout.topology.exists() and layout.topology.read_text() == self._first_text
        if not is_unedited or set(node_states(LabSpec.load(layout.lab)).values()) != {"running"}:
            self.succeeds("up")
        return self

    @contextmanager
    def removed_afterwards(self, **options):
        folder = Layout(self.plan.name).folder
        try:
            yield self
        finally:
            if folder.exists():
                self.succeeds("down", **options)

    @contextmanager
    def running(self, **options):
        with self.removed_afterwards(**options):
            self.succeeds("up", **options)
            yield self
