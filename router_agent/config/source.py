"""Where a running agent's settings come from: a file, flags that override it, or flags alone."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from router_agent.config.file import load_config
from router_agent.config.problems import ConfigError, Problem
from router_agent.config.schema import parse_settings, protocol_problems
from router_agent.config.settings import Config


@dataclass(frozen=True, slots=True)
class ConfigSource:
    path: str | None
    overrides: Mapping[str, object]  # laid out like a file's data

    def load(self, check: Callable[[Config], list[Problem]] = lambda _: []) -> Config:
        """Raises `ConfigError`, also with the problems that `check` finds in the result."""
        flags = parse_settings(self.overrides)

        def finish(file: Config) -> Config:
            config = self._override(file, flags)
            problems = protocol_problems(config) + check(config)
            if not config.interfaces:
                problems.append(
                    Problem((), "names no interface: add an [[interfaces]] table, or --interfaces")
                )
            if problems:
                raise ConfigError(_as_in_file(problem, config, file) for problem in problems)
            return config

        return finish(Config()) if self.path is None else load_config(self.path, finish)

    def _override(self, file: Config, flags: Config) -> Config:
        changes = {key: getattr(flags, key) for key in self.overrides}
        if "control" in changes:
            changes["control"] = replace(file.control, port=flags.control.port)
        if "interfaces" in changes:  # the flags say which, and the file may still say how
            described = {interface.name: interface for interface in file.interfaces}
            changes["interfaces"] = tuple(described.get(i.name, i) for i in flags.interfaces)
        return replace(file, **changes)


def _as_in_file(problem: Problem, config: Config, file: Config) -> Problem:
    """Flags may have put the interfaces in another order."""
    match problem.path:
        case ("interfaces", int(index), *rest) if config.interfaces[index] in file.interfaces:
            return problem._replace(
                path=("interfaces", file.interfaces.index(config.interfaces[index]), *rest)
            )
    return problem
