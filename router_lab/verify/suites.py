"""The testinfra suites. Each test runs once for every node that its argument stands for; see plugin.py.

A test that would have nothing to compare on a node is skipped there, so that it does not count as passed.
"""

from __future__ import annotations

import pytest

from router_lab.analysis import Expected
from router_lab.observe import checks
from router_lab.observe.daemons import reader_of
from router_lab.topology import Node
from router_lab.verify.plugin import Holds


def test_services_are_running(node: Node, holds: Holds) -> None:
    holds(checks.services, node)


def test_addresses_match_the_plan(node: Node, holds: Holds) -> None:
    holds(checks.addresses, node)


def test_agents_run_with_the_planned_settings(agent: Node, holds: Holds) -> None:
    holds(checks.agent_settings, agent)


def test_neighbours_are_the_expected_ones(router: Node, lab_expected: Expected, holds: Holds) -> None:
    if reader_of(router).lists_lost_neighbors and not lab_expected.adjacencies(router.name):
        pytest.skip("no neighbour is expected, and the daemon also lists those that it has lost")
    holds(checks.neighbors, router)


def test_kernel_routes_have_the_expected_next_hops(node: Node, holds: Holds) -> None:
    holds(checks.kernel_routes, node)


def test_routes_have_their_backups(agent: Node, lab_expected: Expected, holds: Holds) -> None:
    if not lab_expected.backups(agent.name):
        pytest.skip("no OSPF route has a loop-free alternate")
    holds(checks.backups, agent)


def test_metrics_are_the_expected_ones(router: Node, lab_expected: Expected, holds: Holds) -> None:
    if not checks.learned_routes(lab_expected, router):
        pytest.skip("there is no route to learn")
    holds(checks.metrics, router)


def test_bfd_sessions_are_up(bfd_router: Node, lab_expected: Expected, holds: Holds) -> None:
    if not checks.bfd_peers(lab_expected, bfd_router):
        pytest.skip("no neighbour runs BFD")
    holds(checks.bfd_sessions, bfd_router)


def test_nodes_reach_each_other(sender: Node, lab_expected: Expected, holds: Holds) -> None:
    if not checks.ping_targets(lab_expected, sender):
        pytest.skip("the plan gives no route to another node and back")
    holds(checks.reachability, sender)
