"""The failures to try: each link, interface, router and shared risk, alone or two at a time."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from fnmatch import fnmatchcase
from functools import cached_property, reduce
from itertools import combinations

from router_agent.config.problems import did_you_mean, shorten
from router_lab.analysis import FailureState
from router_lab.errors import InputError
from router_lab.scenarios import Cut, Fault, PowerOff, Shut, sweep
from router_lab.topology import Interface, Plan


class Kind(StrEnum):
    """Of two failures that do the same, the one of the earlier kind is kept."""

    LINK = "links"
    ROUTER = "routers"
    INTERFACE = "interfaces"
    RISK = "risks"


@dataclass(frozen=True, slots=True, eq=False)
class Element:
    """One thing that can fail."""

    kind: Kind
    name: str  # of the link, router or risk. An interface has that of its link
    words: str  # as the sweep of `failover` calls it: "cut R1-R2"
    fault: Fault  # that makes it fail in a lab
    state: FailureState
    links: tuple[str, ...] = ()  # that fail as a whole
    interface: Interface | None = None


@dataclass(frozen=True, eq=False)
class Failure:
    """Elements that fail at the same time. With none, it stands for the healthy network."""

    elements: tuple[Element, ...] = ()

    @property
    def name(self) -> str:
        return " and ".join(each.words for each in self.elements) or "no failure"

    @cached_property
    def state(self) -> FailureState:
        return reduce(operator.or_, (each.state for each in self.elements), FailureState())

    @property
    def parts(self) -> list[Failure]:
        return [Failure((each,)) for each in self.elements]

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(each.fault for each in self.elements)

    @property
    def links(self) -> list[str]:
        """With those of its shared risks."""
        return list(dict.fromkeys(link for each in self.elements for link in each.links))

    @property
    def interfaces(self) -> list[Interface]:
        return [each.interface for each in self.elements if each.interface]

    @property
    def routers(self) -> list[str]:
        return [each.name for each in self.elements if each.kind is Kind.ROUTER]

    @property
    def risks(self) -> list[str]:
        return [each.name for each in self.elements if each.kind is Kind.RISK]


def elements_of(plan: Plan, only: Sequence[str]) -> list[Element]:
    """Those that differ in their effect. Each word of `only` is a kind, a name or a pattern of names."""
    everything = sorted([*_of_the_sweep(plan), *_risks(plan)], key=lambda each: list(Kind).index(each.kind))
    distinct: dict[object, Element] = {}
    for element in everything:
        distinct.setdefault(_effect(plan, element), element)
    if not only:
        return list(distinct.values())
    chosen: set[Element] = set()
    for word in only:
        if word.lower() in list(Kind):
            found = [each for each in distinct.values() if each.kind == word.lower()]
        else:
            named = (each for each in everything if fnmatchcase(each.name.casefold(), word.casefold()))
            found = [distinct[_effect(plan, each)] for each in named]
        if not found:
            known = {word for each in distinct.values() for word in (each.name, each.kind.value)}
            raise InputError(
                f'--only: lab "{plan.name}" has nothing to fail that "{shorten(word)}" stands for.'
                + did_you_mean(word, sorted(known))
            )
        chosen.update(found)
    return [each for each in distinct.values() if each in chosen]


def failures_of(plan: Plan, elements: Sequence[Element], at_once: int) -> list[Failure]:
    """The single ones first. A pair that does what an earlier failure does, as a router with one of its own
    cables, is left out."""
    effects = {each: _effect(plan, each) for each in elements}
    distinct: dict[object, Failure] = {effects[each]: Failure((each,)) for each in elements}
    for one, other in combinations(elements, 2) if at_once > 1 else ():
        distinct.setdefault(effects[one] | effects[other], Failure((one, other)))
    return list(distinct.values())


def _effect(plan: Plan, element: Element) -> frozenset[Interface | str]:
    return element.state.without_carrier(plan) | element.state.off


def _of_the_sweep(plan: Plan) -> Iterator[Element]:
    for scenario in sweep(plan):
        words, (fault,) = scenario.name, scenario.steps[0].active
        match fault:
            case PowerOff(node):
                yield Element(Kind.ROUTER, node, words, fault, fault.effect())
            case Cut(ends):
                link = next(iter(ends)).link
                yield Element(Kind.LINK, link, words, fault, fault.effect(), links=(link,))
            case Shut(ends):
                (own,) = ends
                yield Element(Kind.INTERFACE, own.link, words, fault, fault.effect(), interface=own)


def _risks(plan: Plan) -> Iterator[Element]:
    members: dict[str, list[str]] = {}
    for link in plan.links.values():
        for risk in link.shared_risks:
            members.setdefault(risk, []).append(link.name)
    for risk, links in members.items():
        fault = Cut(frozenset(end for link in links for end in plan.links[link].ends))
        yield Element(Kind.RISK, risk, f"cut shared risk {risk}", fault, fault.effect(), tuple(links))
