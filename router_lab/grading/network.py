"""The teacher's topology, written out again with a submission on the students' routers."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from router_agent.config.problems import did_you_mean
from router_lab.errors import InputError
from router_lab.files.validation import fold_keys
from router_lab.files.yaml_file import YamlFile
from router_lab.grading.rubric import Rubric
from router_lab.grading.submission import Configuration, Submission
from router_lab.topology import Daemon, Judgement, Node, OwnText, Plan, Provider, load_plan
from router_lab.topology.base import add_base

# The first of these that the network suits stands in for a submission: only FRR has IS-IS, for example.
_STAND_INS = (Daemon.AGENT, Daemon.FRR, Daemon.NONE)


class Network:
    """`routers` are the students'. `plan` is the one in which the lab itself configures them."""

    def __init__(self, topology: Path, rubric: Rubric, provider: Provider | None, folder: Path) -> None:
        stated = _first_that_loads(lambda daemon: load_plan(topology, daemon), _STAND_INS[:2])
        self._folder = folder
        file = YamlFile(topology)
        add_base(file)
        data = self._data = fold_keys(file.data)
        listed = data["nodes"] if isinstance(data["nodes"], dict) else dict.fromkeys(data["nodes"])
        nodes = data["nodes"] = {name: fold_keys(node or {}) for name, node in listed.items()}
        data |= {"name": f"grade-{os.getpid()}", "packages": [*stated.packages, *rubric.packages]}
        self.routers = _students_routers(stated, nodes, rubric)
        if not self.routers:
            raise InputError(
                f'{topology}: a submission needs a router with no "daemon" and no configuration of its own, '
                'or else one that the rubric names under "routers".'
            )
        for name, node in nodes.items():
            node |= _absolute_paths(stated.nodes[name], topology)
            if name in self.routers:
                node |= dict.fromkeys(["daemon", "program", "config", "extra_config"])
            elif stated.nodes[name] in stated.routers:
                node["daemon"] = node.get("daemon") or data.get("daemon") or Daemon.AGENT.value
            if provider:
                node["provider"] = provider.value
        if provider:
            data["provider"] = provider.value
        self.plan = _first_that_loads(
            lambda daemon: self._load("reference", Submission(daemon), {}), _STAND_INS
        )

    def plan_for(self, submission: Submission | None = None) -> Plan:
        """The lab to build. Its routes are the student's, so tests and scenarios judge it by observation."""
        submission = submission or self._stand_in()
        files = {router: self._folder / own.path for router, (_, own) in submission.configs.items()}
        for router, path in files.items():
            path.write_text(submission.configs[router].own.text, "utf-8")
        return self._load("topology", submission, files, judged_by=Judgement.OBSERVATION.value)

    def _stand_in(self) -> Submission:
        """A router that the lab cannot configure still has a daemon for a scenario to stop."""
        if all(self.plan.nodes[router].runs_daemon for router in self.routers):
            return Submission(self.plan.nodes[self.routers[0]].daemon)
        empty = Configuration(Daemon.FRR, OwnText("\n", Path("empty.conf")))
        return Submission(Daemon.FRR, configs=dict.fromkeys(self.routers, empty))

    def reference_for(self, submission: Submission) -> Plan:
        """The plan that predicts the submission's routes, since correct daemons differ a little."""
        with suppress(InputError):
            return self._load("reference", submission, {})
        return self.plan

    def _load(self, stem: str, submission: Submission, configs: Mapping[str, Path], **keys: str) -> Plan:
        nodes = dict(self._data["nodes"])
        for router, (daemon, _) in submission.configs.items():
            config = str(configs[router]) if configs else None
            nodes[router] = nodes[router] | {"daemon": daemon.value, "config": config}
        program = submission.program and str(self._link_to(submission.program))
        data = self._data | {"daemon": submission.daemon.value, "program": program, "nodes": nodes, **keys}
        path = self._folder / f"{stem}.yml"
        path.write_text(yaml.safe_dump(data, sort_keys=False))
        return load_plan(path)

    def _link_to(self, program: Path) -> Path:
        """A topology cannot spell every name that a student may give a folder."""
        link = self._folder / "program"
        link.unlink(missing_ok=True)
        link.symlink_to(program)
        return link


def _first_that_loads(load: Callable[[Daemon], Plan], daemons: tuple[Daemon, ...]) -> Plan:
    errors = []
    for daemon in daemons:
        try:
            return load(daemon)
        except InputError as error:
            errors.append(error)
    raise min(errors, key=lambda error: str(error).count("\n"))


def _students_routers(plan: Plan, nodes: Mapping[str, Mapping[str, Any]], rubric: Rubric) -> list[str]:
    """Those that the rubric names; else those that the topology leaves open; else those with no daemon."""
    daemons = {router.name: (nodes[router.name].get("daemon") or "").lower() for router in plan.routers}
    for index, name in enumerate(rubric.routers):
        if name not in daemons:
            message = f'the network has no router "{name[:60]}".{did_you_mean(name, daemons)}'
            rubric.file.complain(("routers", index), message)
    rubric.file.raise_problems()
    if rubric.routers:
        return [name for name, daemon in daemons.items() if name in rubric.routers or daemon == Daemon.CUSTOM]
    bare = [router.name for router in plan.routers if not router.own_config]
    left_open = [name for name in bare if daemons[name] in ("", Daemon.CUSTOM)]
    return left_open or [name for name in bare if daemons[name] == Daemon.NONE]


def _absolute_paths(node: Node, topology: Path) -> Iterator[tuple[str, str]]:
    """The new topology lies in another folder than the teacher's files."""
    if node.files:
        yield "files", str(node.files.absolute())
    for key, own in ("config", node.config), ("extra_config", node.extra_config):
        if own and own.path.absolute() != topology.absolute():
            yield key, str(own.path.absolute())
