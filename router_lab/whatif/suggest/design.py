"""A topology with the changes that are suggested so far."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from router_lab.files.yaml_file import YamlFile, spelling
from router_lab.topology import Node
from router_lab.topology.load import garbage_collection_paused, plan_of
from router_lab.whatif.result import Analysis, CostChange, Paste, Suggestion, Suggestions
from router_lab.whatif.run import Study
from router_lab.whatif.suggest.lines import lines_for_costs, lines_for_links


@dataclass(frozen=True, slots=True)
class Design:
    study: Study
    analysis: Analysis
    links: tuple[Mapping[str, Any], ...] = ()  # new entries of the file's `links`
    costs: Mapping[str, Mapping[str, int]] = field(default_factory=dict)  # new entries of its `costs`
    changes: tuple[Suggestion, ...] = ()

    def study_with(self, link: Mapping[str, Any]) -> Study:
        """Raises InputError if the topology cannot have that link."""
        return replace(self, links=(*self.links, link))._studied()

    def with_link(self, link: Mapping[str, Any], study: Study) -> Design:
        analysis = study.run("Trying a new link", backups=False)
        change = Suggestion(self.analysis.totals, analysis.totals, link=tuple(link["nodes"]))
        return Design(study, analysis, (*self.links, link), self.costs, (*self.changes, change))

    def with_costs(self, costs: Sequence[CostChange]) -> Design:
        merged = {**self.costs, costs[0].end.link: {each.end.node: each.new for each in costs}}
        study = replace(self, costs=merged)._studied()
        analysis = study.run("Trying a new cost", backups=False)
        change = Suggestion(self.analysis.totals, analysis.totals, costs=tuple(costs))
        return Design(study, analysis, self.links, merged, (*self.changes, change))

    def as_suggestions(self, notes: Sequence[str]) -> Suggestions:
        file = YamlFile(self.study.plan.source)
        links = lines_for_links(file, self.links) if self.links else Paste()
        costs = lines_for_costs(file, self._all_costs(file)) if self.costs else Paste()
        return Suggestions(self.changes, links, costs, tuple(notes))

    def _all_costs(self, file: YamlFile) -> dict[str, dict[str, int]]:
        own = file.data.get(spelling("costs", file.data)) or {}
        costs = {link: {node: int(float(cost)) for node, cost in ends.items()} for link, ends in own.items()}
        return costs | {link: costs.get(link, {}) | dict(ends) for link, ends in self.costs.items()}

    def _studied(self) -> Study:
        """The file is read again with the lines pasted in, so that they do what the suggestion says."""
        old = self.study
        file = YamlFile(old.plan.source)
        links_key, costs_key = (spelling(key, file.data) or key for key in ("links", "costs"))
        file.data[links_key] = [*(file.data.get(links_key) or ()), *self.links]
        file.data[costs_key] = self._all_costs(file)
        with garbage_collection_paused():
            return Study(plan_of(file), old.demands, old.scope, old.progress)


def is_changeable(node: Node) -> bool:
    """Whether the lab writes all of a router's settings, so that they follow the topology."""
    return bool(node.routing) and not node.own_config
