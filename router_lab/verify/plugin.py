"""The pytest plugin behind the suites: `--topology`, the nodes as parameters, and their testinfra hosts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

import pytest

from router_lab import project
from router_lab.analysis import Expected
from router_lab.errors import LabError
from router_lab.observe.checks import Check
from router_lab.observe.convergence import mismatches_after, seconds_to_converge
from router_lab.observe.daemons import READERS
from router_lab.remote.ssh import Hosts
from router_lab.topology import Daemon, Node, Plan, load_plan

Holds: TypeAlias = Callable[[Check, Node], None]
_MOST_SHOWN = 8
_PLAN = pytest.StashKey[Plan]()  # read once a session, since the tests are made from it

# By a test's argument: the nodes that it stands for, and why the test is skipped if there are none.
_PARAMETERS: Mapping[str, tuple[Callable[[Plan], list[Node]], str]] = {
    "node": (lambda plan: list(plan.nodes.values()), "the lab has no node"),
    "sender": (lambda plan: plan.clients or plan.routers, "the lab has no node"),
    "router": (
        lambda plan: [node for node in plan.routers if node.daemon in READERS],
        "no router runs the agent, FRR or BIRD",
    ),
    "agent": (
        lambda plan: [node for node in plan.routers if node.daemon is Daemon.AGENT],
        "no router runs the agent",
    ),
    "bfd_router": (
        lambda plan: [n for n in plan.routers if any(n.has_bfd(end.name) for end in n.interfaces)],
        "no router runs BFD",
    ),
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
        if _PLAN not in config.stash:
            config.stash[_PLAN] = load_plan(config.getoption("--topology"))
        return config.stash[_PLAN]
    except LabError as error:
        pytest.exit(str(error), pytest.ExitCode.USAGE_ERROR)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "holds" in metafunc.fixturenames:
        for name in _PARAMETERS.keys() & metafunc.fixturenames:
            nodes, if_none = _PARAMETERS[name]
            cases = [pytest.param(node, id=node.hostname) for node in nodes(_plan(metafunc.config))]
            metafunc.parametrize(name, cases or [pytest.param(None, id="", marks=pytest.mark.skip(if_none))])


@pytest.fixture(scope="session")
def lab_plan(pytestconfig: pytest.Config) -> Plan:
    return _plan(pytestconfig)


@pytest.fixture(scope="session")
def lab_expected(lab_plan: Plan) -> Expected:
    return Expected(lab_plan)


@pytest.fixture(scope="module")
def lab_hosts(lab_plan: Plan) -> Iterator[Hosts]:
    """Each node's testinfra host, by name."""
    with Hosts(lab_plan) as hosts:
        yield hosts


@pytest.fixture(scope="module")
def holds(lab_plan: Plan, lab_expected: Expected, lab_hosts: Hosts, pytestconfig: pytest.Config) -> Holds:
    """Waits until a check passes on a node, and fails the test with what it found if it never does."""
    patience = pytestconfig.getoption("--patience") or seconds_to_converge(lab_plan)

    def holds(check: Check, node: Node) -> None:
        nonlocal patience
        mismatches = mismatches_after(patience, lambda: check(lab_expected, node, lab_hosts[node.name]))
        if len(mismatches) > _MOST_SHOWN:
            mismatches[_MOST_SHOWN:] = [f"{node.name}: and {len(mismatches) - _MOST_SHOWN} more"]
        if mismatches:
            patience = 0  # the lab has had its time, so each later check gets a single look
            pytest.fail("\n".join(mismatches), pytrace=False)

    return holds
