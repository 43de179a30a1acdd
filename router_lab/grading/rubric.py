"""The rubric file: which checks count, for how many points, and within what limits."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from router_lab.files.validation import Section, fold_keys, validate
from router_lab.files.yaml_file import YamlFile
from router_lab.topology.schema import Packages

DEFAULT_RUBRIC = Path(__file__).with_name("rubric.yml")
_Seconds = Annotated[float, Field(gt=0, le=86_400)]
_Amount = Annotated[float, Field(gt=0, le=1e12)]


class Item(Section):
    points: Annotated[float, Field(ge=0, le=1_000_000)]

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"points": value} if isinstance(value, str) else value


class Recovery(Item):
    seconds: _Seconds | None = None  # without it, the rubric's patience


class Convergence(Item):
    seconds: _Seconds


class Traffic(Item):
    bytes_per_second: _Amount


class Memory(Item):
    megabytes: _Amount


class Checks(Section):
    """In the order in which they are taken: those that make faults come last."""

    routes: Item | None = None
    convergence: Convergence | None = None
    best_path: Item | None = None
    default_route: Item | None = None
    traffic: Traffic | None = None
    memory: Memory | None = None
    unrouted_interface: Item | None = None
    stop_start: Item | None = None
    link_failure: Recovery | None = None
    router_failure: Recovery | None = None


class Rubric(Section):
    title: Annotated[str, Field(max_length=200)] = "Routing lab"
    packages: Packages = ()
    loopbacks: bool = True  # whether routers' loopbacks must be reachable, besides the links' subnets
    patience_seconds: _Seconds = 60
    idle_seconds: _Seconds = 10
    build_seconds: Annotated[int, Field(ge=1, le=86_400)] = 300
    total_seconds: _Seconds = 900
    checks: Checks

    @property
    def items(self) -> dict[str, Item]:
        return {name: item for name, item in self.checks if item is not None}

    @property
    def total(self) -> float:
        return sum(item.points for item in self.items.values())


def load_rubric(path: Path) -> Rubric:
    file = YamlFile(path)
    rubric = validate(file, Rubric)
    file.raise_problems()
    for check, stated in fold_keys(fold_keys(file.data)["checks"]).items():
        if stated is None:
            file.complain(("checks", check), f'"{check}" has no points. Give it some, or remove it.')
    if not rubric.items:
        file.complain(("checks",), '"checks" gives no check its points, as "routes: 10" would.')
    file.raise_problems()
    return rubric
