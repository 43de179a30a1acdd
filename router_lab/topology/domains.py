"""The sets of routers that links join.

networkx has this too, but importing it would add 0.2 s to every command that reads a topology.
"""

from __future__ import annotations

from collections import defaultdict


class Domains:
    """Disjoint sets. A router that was never joined is a set of its own."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}

    def __getitem__(self, name: str) -> str:
        """The member that stands for the router's set."""
        parents = self._parents
        while (parent := parents.setdefault(name, name)) != name:
            parents[name] = parents[parent]
            name = parent
        return name

    def join(self, *names: str) -> None:
        for name in names:
            self._parents[self[name]] = self[names[0]]

    def sets(self) -> list[set[str]]:
        found = defaultdict(set)
        for name in self._parents:
            found[self[name]].add(name)
        return list(found.values())
