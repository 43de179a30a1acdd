"""Where a running agent's settings come from: a file, flags that override it, or flags alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from router_agent.config.effects import config_warnings
from router_agent.config.file import ConfigFile
from router_agent.config.problems import ConfigError, Problem
from router_agent.config.schema import parse_settings, protocol_problems, stated_keys
from router_agent.core.settings import Config, NoProtocol


@dataclass(frozen=True, slots=True)
class ConfigSource:
    path: str | None
    overrides: Mapping[str, object]  # laid out like a file's data

    def load(
        self,
        check: Callable[[Config], list[Problem]] = lambda _: [],
        warn: Callable[[str, Problem], object] = lambda place, warning: None,
    ) -> Config:
        """Raises `ConfigError`, also with the problems that `check` finds in the result.

        `warn` gets each key of the file that has no effect, after its `file:line`.
        """
        flags = parse_settings(self.overrides)
        file = None if self.path is None else ConfigFile(self.path)
        stated = file.settings() if file else Config()
        config = self._override(stated, flags)
        problems = [_as_in_file(each, config, stated) for each in protocol_problems(config) + check(config)]
        if not config.interfaces and config.protocol is not NoProtocol.NONE:
            advice = 'set protocol = "none" to run only BGP' if config.bgp else "--interfaces"
            problems.append(Problem((), f"names no interface: add an [[interfaces]] table, or {advice}"))
        if problems:
            raise file.error(problems) if file else ConfigError(problems)
        if file:
            in_file_order = tuple(dict.fromkeys(stated.interfaces + config.interfaces))
            warnings = config_warnings(replace(config, interfaces=in_file_order), stated_keys(file.data))
            for place, warning in file.locate(warnings):
                warn(place, warning)
        return config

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
