"""Finds out which of its stable states a network is in, so that all nodes are held against the same one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from weakref import WeakKeyDictionary

from router_lab.analysis import Expected
from router_lab.analysis.routes import SeenRoute
from router_lab.errors import LabError
from router_lab.observe import kernel
from router_lab.observe.checks import KernelTable, with_planned_next_hops
from router_lab.remote.parallel import for_each
from router_lab.remote.ssh import Hosts


def fitted_to(expected: Expected, tables: Mapping[str, KernelTable]) -> Expected:
    seen = {
        name: {prefix: SeenRoute(routes[0].hops, routes[0].origin) for prefix, routes in table.items()}
        for name, found in tables.items()
        for table in [with_planned_next_hops(expected.plan, expected.plan.nodes[name], found)]
        if expected.is_routing(name)
    }
    return expected.fitted(seen)


def fitted(expected: Expected, hosts: Hosts) -> Expected:
    def routes(name: str) -> KernelTable:
        try:
            return kernel.routes(hosts[name], expected.plan.family)
        except LabError:  # the checks of that node say why
            return {}

    if not expected.has_choices:
        return expected
    return fitted_to(expected, for_each(routes, list(filter(expected.is_routing, expected.plan.nodes))))


def mismatches(expected: Expected, hosts: Hosts, look: Callable[[Expected], list[str]]) -> list[str]:
    """What `look` finds wrong. The state that was right last time is tried first, to spare the nodes."""
    if not expected.has_choices:
        return look(expected)
    if (state := _last_right.pop(expected, None)) is None or look(state):
        state = fitted(expected, hosts)
        if found := look(state):
            return found
    _last_right[expected] = state
    return []


_last_right: WeakKeyDictionary[Expected, Expected] = WeakKeyDictionary()
