"""Checks that need no predicted routes, and look at the whole network. Each tells of the nodes in `names`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

from router_lab.analysis import Expected
from router_lab.analysis.loops import loops
from router_lab.errors import NothingToCheck
from router_lab.observe.live import wait_until_still
from router_lab.observe.session_check import SessionCheck
from router_lab.observe.snapshot import take_snapshot
from router_lab.remote.ssh import Hosts

NetworkCheck: TypeAlias = Callable[[Expected, Collection[str], Hosts], Iterable[str]]


def sessions(expected: Expected, names: Collection[str], hosts: Hosts) -> Iterator[str]:
    plan, failures = expected.plan, expected.failures
    check = SessionCheck(plan, failures, take_snapshot(plan, hosts, failures, with_daemons=True))
    if not any(map(check.count, names)):
        raise NothingToCheck("no BGP session is configured, and no two routers run OSPF or IS-IS on one link")
    for name in names:
        yield from check.mismatches(name)


def still_routes(expected: Expected, names: Collection[str], hosts: Hosts) -> list[str]:
    return wait_until_still(expected.plan, hosts, 0, expected.failures)


def no_loops(expected: Expected, names: Collection[str], hosts: Hosts) -> Iterator[str]:
    plan, failures = expected.plan, expected.failures
    seen = take_snapshot(replace(plan, families=(plan.family,)), hosts, failures, with_daemons=False)
    if not any(
        hop.gateway for table in seen.routes.values() for route in table.values() for hop in route.hops
    ):
        raise NothingToCheck("no route has a next hop")
    routers = [router.name for router in plan.routers if router.name in seen.routes]
    prefixes = {prefix for table in seen.routes.values() for prefix in table}
    for loop in loops(seen.tracer(plan, failures), routers, prefixes, seen.route_to, seen.holders):
        if not set(names).isdisjoint(loop.nodes):
            yield f"packets for {loop.prefix}, such as to {loop.address}, loop: {' → '.join(loop.nodes)}"
