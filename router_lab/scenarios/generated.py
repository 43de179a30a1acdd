"""Scenarios that need no file: every single failure, and random overlapping ones."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator
from ipaddress import get_mixed_type_key

from router_lab.errors import LabError
from router_lab.scenarios.bgp_faults import announced_by
from router_lab.scenarios.faults import Cut, Fault, PowerOff, Shut
from router_lab.scenarios.load import read_fault
from router_lab.scenarios.places import NotInPlan
from router_lab.scenarios.scenario import Change, Flow, Scenario, Step, default_flows
from router_lab.scenarios.states import How
from router_lab.topology import Daemon, Interface, Link, Node, Plan, Role

MOST_AT_ONCE = 3
_COSTS = (5, 20, 100)


def _anything(fault: Fault) -> bool:
    return True


def sweep(plan: Plan, is_possible: Callable[[Fault], bool] = _anything) -> list[Scenario]:
    """A scenario for each router interface, link and router: it fails, and is restored.

    Where a plug or the power cannot be pulled, the interfaces are shut instead.
    """
    flows, interfaces = default_flows(plan), [own for router in plan.routers for own in router.interfaces]
    parts: list[Interface | Link | Node] = [*interfaces, *plan.links.values(), *plan.routers]
    return [failure_of([part], flows, is_possible) for part in parts]


def failure_of(
    parts: Iterable[Interface | Link | Node],
    flows: tuple[Flow, ...],
    is_possible: Callable[[Fault], bool] = _anything,
    name: str = "",
) -> Scenario:
    """These parts fail together, and are restored. `name` holds only if each can fail in the best way."""
    choices = [_ways(part) for part in parts]
    made = dict(next((way for way in ways if is_possible(way[0])), ways[0]) for ways in choices)
    words = name if name and all(ways[0][0] in made for ways in choices) else " and ".join(made.values())
    steps = (Step(words, (Change(0, tuple(made)),)), Step("restore all", (Change(0, ()),)))
    return Scenario(words, flows, steps)


def _ways(part: Interface | Link | Node) -> list[tuple[Fault, str]]:
    """The faults that make it fail, the best first."""
    if isinstance(part, Interface):
        return [(Shut(frozenset({part})), f"shut {part} ({part.link})")]
    if isinstance(part, Link):
        ends = frozenset(part.ends)
        return [(Cut(ends), f"cut {part.name}"), (Shut(ends), f"shut {part.name}")]
    return [
        (PowerOff(part.name), f"power off {part.name}"),
        (Shut(frozenset(part.interfaces)), f"shut all of {part.name}"),
    ]


def random_scenario(
    plan: Plan, count: int, seed: int, is_possible: Callable[[Fault], bool] = _anything
) -> Scenario:
    """`count` faults, up to MOST_AT_ONCE at a time. The same plan and seed give the same steps."""
    chance = random.Random(seed)
    kinds: dict[str, list[tuple[Fault, str]]] = {}
    for key, value in _candidates(plan):
        try:
            fault, words = read_fault(plan, key, value)
        except NotInPlan:  # such as a leak with nothing to leak
            continue
        if is_possible(fault):
            kinds.setdefault(key, []).append((fault, words))
    if not kinds:
        raise LabError(f'lab "{plan.name}" has no router and no link between routers to break.')
    active: dict[Fault, str] = {}
    steps = []
    while count:
        unused = [rest for kind in kinds.values() if (rest := [c for c in kind if c[0] not in active])]
        if not unused or len(active) == MOST_AT_ONCE or (len(active) > 1 and chance.random() < 0.5):
            words = f"restore {active.pop(chance.choice(list(active)))}"
        else:
            fault, words = chance.choice(chance.choice(unused))
            active[fault] = words
            count -= 1
        steps.append(Step(words, (Change(0, tuple(active)),)))
    steps.append(Step("restore all", (Change(0, ()),)))
    return Scenario(f"random, seed {seed}", default_flows(plan), tuple(steps))


def _may_route(plan: Plan, node: Node, own: Interface) -> bool:
    """Only the plan's own settings can say that a router does not route on an interface."""
    is_planned = node.routing and not node.extra_config
    has_session = any(session.link == own.link for session in plan.sessions_of(node.name))
    return bool(has_session or node.settings_of(own.name)) if is_planned else node.role is Role.ROUTER


def _candidates(plan: Plan) -> Iterator[tuple[str, object]]:
    """Each fault that may be drawn, as a step of a file would give it."""
    for link in plan.links.values():
        routed = [end for end in link.ends if _may_route(plan, plan.nodes[end.node], end)]
        if len(routed) < 2:
            continue
        yield "cut", link.name
        for end in routed:
            place = {"node": end.node, "link": link.name}
            yield from (("shut", place), ("drop", place))
            node = plan.nodes[end.node]
            if node.settings_of(end.name) and node.daemon is not Daemon.CUSTOM:
                yield from (("cost", {**place, "cost": cost}) for cost in _COSTS)
    for router in plan.routers:
        yield from ((key, router.name) for key in ("power_off", *(How if router.runs_daemon else ())))
    yield from _bgp_candidates(plan)


def _bgp_candidates(plan: Plan) -> Iterator[tuple[str, object]]:
    """In each family, a router withdraws its last prefix and hijacks the previous router's. It leaks too."""
    speakers = [node for node in plan.routers if announced_by(node)]
    for index, node in enumerate(speakers):
        victim = speakers[index - 1]
        for key, owner in [("withdraw", node), *[("announce", victim)] * (victim.asn != node.asn)]:
            last = {each.version: each for each in sorted(announced_by(owner), key=get_mixed_type_key)}
            yield from ((key, {"node": node.name, "prefix": str(each)}) for each in last.values())
        yield "leak", node.name
