"""Real labs for tests: the public `Lab`, which can also be edited and driven by command as a user would."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import yaml

import router_lab
from router_lab import project
from router_lab.deploy.labs import node_states
from router_lab.host.layout import Layout
from router_lab.host.spec import LabSpec
from router_lab.observe.convergence import mismatches_after
from router_lab.remote.ssh import output_of

# A node's rules, less the table with which its agent guards the end of its tunnels.
RULESET = "nft list ruleset | sed '/^table inet router_agent /,/^}/d'"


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


class Lab(router_lab.Lab):
    def __init__(self, path):
        super().__init__(path)
        self.path = Path(path)
        self._first_text = self.path.read_text()

    @classmethod
    def written(cls, folder, name, text):
        """A lab whose name no other run has."""
        path = folder / f"{name}-{os.getpid()}.yml"
        path.write_text(text)
        return cls(path)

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
        """On a new connection, since a test may have rebooted the node or changed its keys."""
        with router_lab.Lab(self.path) as lab:
            return output_of(lab.host(node), command)

    def wait_until_converged(self):
        """For a test that leaves no time for it. An earlier test may have only just undone a fault."""
        with self:
            self.check("neighbors", "bfd", "routes", wait=90)

    def as_first_written(self):
        """The lab, running as its first file says. That takes an `up` only if an earlier test changed it."""
        self.path.write_text(self._first_text)
        layout = Layout(self.plan.name)
        is_unedited = layout.topology.exists() and layout.topology.read_text() == self._first_text
        if not is_unedited or set(node_states(LabSpec.load(layout.lab)).values()) != {"running"}:
            self.up()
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
        """Through the commands, which can be given a folder and an environment."""
        with self.removed_afterwards(**options):
            self.succeeds("up", **options)
            yield self
