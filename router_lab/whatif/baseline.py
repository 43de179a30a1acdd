"""Reads the JSON of an earlier analysis, and finds what has become worse since."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import Field, ValidationError

from router_agent.config.problems import shorten
from router_agent.config.text import UnreadableText, read_text
from router_lab.analysis.impact import Cause
from router_lab.errors import InputError
from router_lab.report.baseline import MAX_BYTES, Stored
from router_lab.topology import Family, Interface
from router_lab.whatif import words
from router_lab.whatif.demands import Demands
from router_lab.whatif.gate import nothing_to_check
from router_lab.whatif.loads import FULL_PERCENT, ROUNDING
from router_lab.whatif.result import Analysis, Check, CutOff, Impact, Scope
from router_lab.wording import counted

TOLERATED_SHARE = 0.01  # by which the highest load may grow

_Key: TypeAlias = tuple[frozenset[str], frozenset[str], frozenset[tuple[str, str]]]


class _Flow(Stored):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    family: Family


class _Interface(Stored):
    node: str
    link: str  # its name changes when a link is added before it


class _Failure(Stored):
    links: list[str]
    routers: list[str]
    interfaces: list[_Interface]
    cut_off: list[_Flow]
    cut_off_count: int


class _Worst(Stored):
    load_percent: float


class _Link(Stored):
    name: str
    worst: dict[str, _Worst]


class _Tried(Stored):
    failures: int
    only: list[str]
    families: list[Family]


class _Analysis(Stored):
    format: Literal[1]
    tried: _Tried
    demands: dict[str, object] | None
    unreachable: list[_Flow]
    left_out: list[_Flow]
    nodes: frozenset[str]
    links: list[_Link]
    failures: list[_Failure]


class Baseline:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self.text = read_text(path, MAX_BYTES)
            self._stored = _Analysis.model_validate_json(self.text)
        except UnreadableText as error:
            raise InputError(str(error)) from None
        except ValidationError as error:
            problem = error.errors()[0]
            place = shorten(".".join(map(str, problem["loc"])))
            raise InputError(
                f"{path}: is not the JSON of `analyze` ({place + ': ' if place else ''}{problem['msg']}). "
                "Make one with --json or --report."
            ) from None

    def require(self, scope: Scope, families: Sequence[Family], demands: Demands | None) -> None:
        """Raises InputError unless it tried the same. Else it would pass for what only one of them checks."""
        tried = self._stored.tried
        if tried.failures != scope.at_once:
            difference = f"with --failures {tried.failures}"
        elif {word.casefold() for word in tried.only} != {word.casefold() for word in scope.only}:
            difference = (
                f"with --only {shorten(' --only '.join(tried.only))}" if tried.only else "without --only"
            )
        elif tried.families != list(families):
            difference = f"for {' and '.join(tried.families)}"
        elif bool(self._stored.demands) != bool(demands):
            difference = "without demands" if demands else "with demands"
        else:
            return
        raise InputError(f"{self.path}: was made {difference}. Analyse the same way, or make a new baseline.")

    def check(self, analysis: Analysis) -> Check:
        breaches = (*nothing_to_check(analysis), *self._new_cuts(analysis), *self._higher_loads(analysis))
        return Check(f"--baseline {self.path}", breaches)

    def _new_cuts(self, analysis: Analysis) -> Iterator[str]:
        never = {*map(_identity, self._stored.unreachable), *map(_identity, self._stored.left_out)}
        carried = (  # a flow that need not arrive counts too if it did
            each
            for each in analysis.left_out
            if each.cause is not Cause.FORBIDDEN and {each.source, each.target} <= self._stored.nodes
        )
        if lost := [each for each in (*analysis.unreachable, *carried) if _identity(each) not in never]:
            yield f"The healthy network no longer carries {_flows(analysis, lost)}."
        stored = {_key(each.links, each.routers, each.interfaces): each for each in self._stored.failures}
        for impact in (each for each in analysis.impacts if each.cut_off_count):
            name, earlier = impact.failure.name, self._counterparts(impact, stored)
            if any(len(each.cut_off) < each.cut_off_count for each in earlier):
                if impact.cut_off_count > (count := sum(each.cut_off_count for each in earlier)):
                    yield f"{name} cuts off {counted(impact.cut_off_count, 'flow')}, and cut off {count:,}."
                continue
            known = {_identity(flow) for each in earlier for flow in each.cut_off}
            new = (each for each in analysis.cut_off(impact) if _identity(each) not in known)
            if lost := [each for each in new if _identity(each) not in never]:
                yield f"{name} now cuts off {_flows(analysis, lost)}."

    @staticmethod
    def _counterparts(impact: Impact, stored: dict[_Key, _Failure]) -> list[_Failure]:
        """The same failure, or else its parts: the baseline's network never had what is new in a pair."""
        failure = impact.failure
        if same := stored.get(_key(failure.links, failure.routers, failure.interfaces)):
            return [same]
        keys = (_key(each.links, each.routers, each.interfaces) for each in failure.parts)
        return [stored[key] for key in keys if key in stored]

    def _higher_loads(self, analysis: Analysis) -> Iterator[str]:
        earlier = {
            (link.name, node): worst.load_percent
            for link in self._stored.links
            for node, worst in link.worst.items()
        }
        highest = max(earlier.values(), default=0)
        for _, load, failure in analysis.fullest_first:
            before = earlier.get((load.end.link, load.end.node), 0)
            has_grown = load.percent > before * (1 + TOLERATED_SHARE) + ROUNDING
            if load.percent > highest * (1 + TOLERATED_SHARE) + ROUNDING:
                was = f"The highest load was {words.exact(highest)} %"
            elif load.is_overload and (has_grown or before <= FULL_PERCENT + ROUNDING):
                was = f"Its worst was {words.exact(before)} %"
            else:
                continue
            where = words.direction(analysis.plan, load.end)
            yield f"{where} reaches {words.exact(load.percent)} % with {failure.name}. {was}."


def _key(links: Iterable[str], routers: Iterable[str], interfaces: Iterable[Interface | _Interface]) -> _Key:
    return frozenset(links), frozenset(routers), frozenset((each.node, each.link) for each in interfaces)


def _identity(flow: CutOff | _Flow) -> tuple[str, str, Family]:
    return flow.source, flow.target, flow.family


def _flows(analysis: Analysis, flows: Sequence[CutOff]) -> str:
    return words.listed([words.flow_words(analysis, each) for each in flows])
