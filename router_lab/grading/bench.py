"""The network that submissions are tried on, and the parts of it that each check needs."""

from __future__ import annotations

import itertools
import os
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from router_lab import project
from router_lab.analysis import Expected, FailureState
from router_lab.errors import InputError
from router_lab.files.validation import fold_keys
from router_lab.files.yaml_file import YamlFile
from router_lab.grading.rubric import Rubric
from router_lab.grading.submission import Submission
from router_lab.topology import Daemon, Interface, Link, Plan, Provider, load_plan
from router_lab.topology.base import add_base

DEFAULT_NETWORK = project.ROOT / "inventory/examples/grading.yml"
_MOST_CUTS = 3


class Bench:
    """A submission runs on every router that names no `daemon` of its own, or names `custom`."""

    def __init__(self, topology: Path, rubric: Rubric, provider: Provider | None, folder: Path) -> None:
        stated = load_plan(topology, Daemon.AGENT)
        self.rubric, self._path = rubric, folder / "topology.yml"
        file = YamlFile(topology)
        add_base(file)
        self._data = fold_keys(file.data)
        self._data["name"] = f"grade-{os.getpid()}"
        self._data["packages"] = [*stated.packages, *rubric.packages]
        if provider:
            self._data["provider"] = provider.value
        listed = self._data["nodes"]
        nodes: dict[str, Any] = listed if isinstance(listed, dict) else dict.fromkeys(listed)
        nodes = self._data["nodes"] = {name: fold_keys(node or {}) for name, node in nodes.items()}
        self.routers = [
            router.name
            for router in stated.routers
            if (nodes[router.name].get("daemon") or Daemon.CUSTOM).lower() == Daemon.CUSTOM
        ]
        for name, node in nodes.items():
            if name in self.routers:
                node |= {"daemon": None, "program": None}
            if provider:
                node["provider"] = None
        self.plan = self.plan_for(Submission(Daemon.AGENT))
        self._healthy = Expected(self.plan)
        self.cuts, self.victim = self._cuts(), self._victim()
        if causes := [f"{topology}: {cause}." for cause in self._unfit()]:
            raise InputError("\n".join(causes))

    def plan_for(self, submission: Submission) -> Plan:
        own = {"daemon": submission.daemon.value, "program": submission.program and str(submission.program)}
        self._path.write_text(yaml.safe_dump(self._data | own, sort_keys=False))
        return load_plan(self._path)

    @property
    def unrouted(self) -> list[Interface]:
        routers = (self.plan.nodes[name] for name in self.routers)
        return [own for node in routers for own in node.interfaces if not node.settings_of(own.name)]

    def _unfit(self) -> list[str]:
        offers_default = any(node.routing and node.routing.default_originate for node in self.plan.routers)
        needs = {
            "default_route": (offers_default, 'a router with "default_originate"'),
            "unrouted_interface": (bool(self.unrouted), 'a link with "routed: false"'),
            "link_failure": (bool(self.cuts), "a link of two routers that the network can do without"),
            "router_failure": (bool(self.victim), "a router that the others can do without"),
        }
        causes = [
            f'the rubric\'s "{check}" needs {what}'
            for check, (has, what) in needs.items()
            if check in self.rubric.items and not has
        ]
        if not any(self._healthy.adjacencies(name) for name in self.routers):
            causes.append('a submission needs a router with a neighbour and with no "daemon" of its own')
        if any(node.provider is Provider.SSH for node in self.plan.nodes.values()):
            causes.append("each submission needs fresh nodes, which the ssh provider cannot make")
        return causes

    def _load(self) -> Counter[Interface]:
        """How many of the best routes lead to each end of a link."""
        return Counter(
            adjacency.remote
            for node in self.plan.routers
            for adjacency in self._healthy.adjacencies(node.name)
            for route in self._healthy.routes(node.name).values()
            if adjacency.hop in route.hops
        )

    def _stays_connected(self, failures: FailureState) -> bool:
        after = Expected(self.plan, failures)
        alive = [node.name for node in self.plan.routers if after.is_routing(node.name)]
        return len(alive) > 1 and all(after.reaches(alive[0], other) for other in alive[1:])

    def _cuts(self) -> list[Link]:
        """The busiest links that there is a way around."""
        load = self._load()
        pairs = [
            link
            for link in self.plan.links.values()
            if len(link.ends) == 2
            and all(self.plan.nodes[end.node].settings_of(end.name) for end in link.ends)
        ]
        pairs.sort(key=lambda link: -sum(load[end] for end in link.ends))
        spare = (link for link in pairs if self._stays_connected(FailureState(down=frozenset(link.ends))))
        return list(itertools.islice(spare, _MOST_CUTS))

    def _victim(self) -> str | None:
        """A router that there is a way around: the one that dies most silently, and then the busiest."""
        load = self._load()

        def rank(name: str) -> tuple[int, int]:
            ends = self.plan.nodes[name].interfaces
            return sum(self.plan.links[end.link].is_cable for end in ends), -sum(load[end] for end in ends)

        ranked = sorted(self.routers, key=rank)
        return next(
            (name for name in ranked if self._stays_connected(FailureState(off=frozenset({name})))), None
        )
