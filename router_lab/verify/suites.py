"""The testinfra suites. Each test runs once for every node that its argument stands for; see plugin.py."""

from __future__ import annotations

from router_lab.topology import Node
from router_lab.verify import checks
from router_lab.verify.plugin import Holds


def test_services_are_running(node: Node, holds: Holds) -> None:
    holds(checks.services, node)


def test_addresses_match_the_plan(node: Node, holds: Holds) -> None:
    holds(checks.addresses, node)


def test_agents_run_with_the_planned_settings(agent: Node, holds: Holds) -> None:
    holds(checks.agent_settings, agent)


def test_neighbours_are_the_expected_ones(router: Node, holds: Holds) -> None:
    holds(checks.neighbors, router)


def test_kernel_routes_have_the_expected_next_hops(node: Node, holds: Holds) -> None:
    holds(checks.kernel_routes, node)


def test_metrics_are_the_expected_ones(router: Node, holds: Holds) -> None:
    holds(checks.metrics, router)


def test_bfd_sessions_are_up(bfd_router: Node, holds: Holds) -> None:
    holds(checks.bfd_sessions, bfd_router)


def test_nodes_reach_each_other(sender: Node, holds: Holds) -> None:
    holds(checks.reachability, sender)
