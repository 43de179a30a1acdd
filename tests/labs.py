"""Real labs for tests, driven through the `routerlab` command as a user would."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import yaml

from router_lab import project
from router_lab.observe.convergence import mismatches_after
from router_lab.remote.ssh import Hosts, output_of
from router_lab.topology import load_plan


def routerlab(*arguments, env=None, cwd=project.ROOT):
    return subprocess.run(
        [sys.executable, "-m", "router_lab", *map(str, arguments)],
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

    def run(self, node, command):
        with Hosts(self.plan) as hosts:
            return output_of(hosts[node], command)

    @contextmanager
    def running(self):
        try:
            self.succeeds("up")
            yield self
        finally:
            self.succeeds("down")
