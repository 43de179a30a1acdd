"""The rubric file: which checks, tests and scenarios count, for how many points, and within what limits."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr

from router_lab.files.validation import Section, fold_keys, validate
from router_lab.files.yaml_file import YamlFile
from router_lab.topology.values import Packages

DEFAULT_RUBRIC = Path(__file__).with_name("rubric.yml")
_Seconds = Annotated[float, Field(gt=0, le=86_400)]
_Amount = Annotated[float, Field(gt=0, le=1e12)]
_Points = Annotated[float, Field(ge=0, le=1_000_000)]


class Item(Section):
    points: _Points

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"points": value} if isinstance(value, str) else value


class Timed(Item):
    seconds: _Seconds | None = None  # without it, the rubric's `patience_seconds` or `test_seconds`


class Convergence(Item):
    seconds: _Seconds


class Traffic(Item):
    bytes_per_second: _Amount


class Memory(Item):
    megabytes: _Amount


class ScenarioItem(Section):
    points: _Points | None = None  # for the whole scenario
    steps: tuple[_Points, ...] = ()  # for each of its steps

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"steps": value} if isinstance(value, list) else Item.expand(value)


class Checks(Section):
    """In the order in which they are taken: those that make faults come last."""

    routes: Item | None = None
    convergence: Convergence | None = None
    must_reach: Item | None = None
    must_not_reach: Item | None = None
    sessions: Item | None = None
    no_leak: Item | None = None
    best_path: Item | None = None
    default_route: Item | None = None
    traffic: Traffic | None = None
    memory: Memory | None = None
    unrouted_interface: Item | None = None
    stop_start: Item | None = None
    link_failure: Timed | None = None
    router_failure: Timed | None = None


class Rubric(Section):
    title: Annotated[str, Field(max_length=200)] = "Routing lab"
    packages: Packages = ()
    routers: tuple[str, ...] = ()  # the students'; without it, the topology tells
    loopbacks: bool = True  # whether routers' loopbacks must be reachable, besides the links' subnets
    patience_seconds: _Seconds = 60
    idle_seconds: _Seconds = 10
    build_seconds: Annotated[int, Field(ge=1, le=86_400)] = 300
    test_seconds: _Seconds = 120
    total_seconds: _Seconds = 900
    checks: Checks = Checks()
    tests: dict[str, Timed] = Field(default_factory=dict)  # by FILE or FILE::TEST, as pytest names them
    scenarios: dict[str, ScenarioItem] = Field(default_factory=dict)  # by file
    _file: YamlFile = PrivateAttr()

    @property
    def file(self) -> YamlFile:
        """Takes the problems that only show beside the network, or in the files that the rubric names."""
        return self._file

    @property
    def folder(self) -> Path:
        """Where the names of those files start."""
        return self._file.path.parent

    @property
    def items(self) -> dict[str, Item]:
        return {name: item for name, item in self.checks if item is not None}


def load_rubric(path: Path) -> Rubric:
    file = YamlFile(path)
    rubric = validate(file, Rubric)
    file.raise_problems()
    rubric._file = file
    for check, stated in fold_keys(fold_keys(file.data).get("checks") or {}).items():
        if stated is None:
            file.complain(("checks", check), f'"{check}" has no points. Give it some, or remove it.')
    for name, item in rubric.scenarios.items():
        if item.points is None and not item.steps:
            file.complain(("scenarios", name), f'"{name}" has no points. Give it some, or remove it.')
    if not (rubric.items or rubric.tests or rubric.scenarios):
        file.complain(("checks",), '"checks" gives no check its points, as "routes: 10" would.')
    file.raise_problems()
    return rubric
