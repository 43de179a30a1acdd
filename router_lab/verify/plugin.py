"""The pytest plugin behind the suites: `--topology`, the nodes as parameters, and their testinfra hosts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

import pytest

from router_lab import project
from router_lab.daemons import READERS
from router_lab.errors import LabError
from router_lab.expected import Expected
from router_lab.inventory import cached_plan
from router_lab.ssh import Hosts
from router_lab.topology import Daemon, Node, Plan
from router_lab.verify.checks import Check
from router_lab.verify.patience import Patience, seconds_to_converge

Holds: TypeAlias = Callable[[Check, Node], None]
_MOST_FAULTS_SHOWN = 8

_PARAMETERS: Mapping[str, Callable[[Plan], list[Node]]] = {
    "node": lambda plan: list(plan.nodes.values()),
    "router": lambda plan: [node for node in plan.routers if node.daemon in READERS],
    "agent": lambda plan: [node for node in plan.routers if node.daemon is Daemon.AGENT],
    "bfd_router": lambda plan: [
        node for node in plan.routers if any(node.has_bfd(end.name) for end in node.interfaces)
    ],
    "sender": lambda plan: plan.clients or plan.routers,
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("routerlab")
    default = project.ROOT / project.DEFAULT_TOPOLOGY
    group.addoption("--topology", default=str(default), help="the topology file of the lab to verify")
    group.addoption(
        "--patience", type=float, default=0, help="seconds that a check may wait for its condition"
    )


def _plan(config: pytest.Config) -> Plan:
    try:
        return cached_plan(config.getoption("--topology"))
    except LabError as error:
        pytest.exit(str(error), pytest.ExitCode.USAGE_ERROR)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "holds" in metafunc.fixturenames:
        for name in _PARAMETERS.keys() & metafunc.fixturenames:
            metafunc.parametrize(
                name, _PARAMETERS[name](_plan(metafunc.config)), ids=lambda node: node.hostname
            )


@pytest.fixture(scope="session")
def lab_plan(pytestconfig: pytest.Config) -> Plan:
    return _plan(pytestconfig)


@pytest.fixture(scope="module")
def lab_hosts(lab_plan: Plan) -> Iterator[Hosts]:
    """Each node's testinfra host, by name."""
    with Hosts(lab_plan) as hosts:
        yield hosts


@pytest.fixture(scope="module")
def holds(lab_plan: Plan, lab_hosts: Hosts, pytestconfig: pytest.Config) -> Holds:
    """Waits until a check passes on a node, and fails the test with what it found if it never does."""
    expected = Expected(lab_plan)
    patience = Patience(pytestconfig.getoption("--patience") or seconds_to_converge(lab_plan))

    def holds(check: Check, node: Node) -> None:
        faults = patience.faults_of(lambda: check(expected, node, lab_hosts[node.name]))
        if len(faults) > _MOST_FAULTS_SHOWN:
            faults[_MOST_FAULTS_SHOWN:] = [f"{node.name}: and {len(faults) - _MOST_FAULTS_SHOWN} more"]
        if faults:
            pytest.fail("\n".join(faults), pytrace=False)

    return holds
