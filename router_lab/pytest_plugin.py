"""The pytest plugin that is installed with routerlab: the fixture `lab`, and the marks of its tests.

pytest loads it for every project in the same environment, so it imports the lab only for a test that uses it.
"""

from __future__ import annotations

import functools
import getpass
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from router_lab import project
from router_lab.errors import LabError, NothingToCheck

if TYPE_CHECKING:
    from router_lab.api.lab import Lab
    from router_lab.topology import Plan

LAB = pytest.StashKey["Lab"]()
NODES = pytest.StashKey[set[str]]()
_OUT_OF_PATIENCE = pytest.StashKey[bool]()
_PARTS: Mapping[str, Callable[[Plan], Iterable[Any]]] = {
    "node": lambda plan: plan.nodes.values(),
    "router": lambda plan: plan.routers,
    "client": lambda plan: plan.clients,
    "interface": lambda plan: [own for router in plan.routers for own in router.interfaces],
    "link": lambda plan: plan.links.values(),
}
_MARKS = (
    "for_each(name, select=None, otherwise=''): run once for each node, router, client, (router's) interface"
    " or link of the lab, or for each one that select(plan) returns",
    "eventually(seconds=None, shared=False): repeat the test until it passes or the time is up; once a shared"
    " test has failed, the others get a single try",
    "only_if(applies=function): leave the test out, with no skip, unless function(plan) is true",
    "failover: the test breaks the lab",
)


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("routerlab")
    group.addoption(
        "--topology", metavar="FILE", help=f"the lab's file (default: {project.DEFAULT_TOPOLOGY})"
    )
    group.addoption("--patience", type=float, metavar="SECONDS", help="how long the lab may take to converge")
    group.addoption(
        "--ask-sudo-password", action="store_true", help="to build the lab, or cut links and power"
    )


def pytest_configure(config: pytest.Config) -> None:
    for mark in _MARKS:
        config.addinivalue_line("markers", mark)
    if config.getoption("--topology") and not config.getoption("ansible_inventory", None):
        config.option.ansible_inventory = config.getoption("--topology")  # for testinfra's ansible://
    if config.getoption("--ask-sudo-password"):
        _lab_of(config)


def _lab_of(config: pytest.Config) -> Lab:
    from router_lab.api.lab import Lab

    if LAB not in config.stash:
        password = getpass.getpass("sudo password: ") if config.getoption("--ask-sudo-password") else ""
        topology = config.getoption("--topology") or project.default_topology(_lab_folder(config))
        config.stash[LAB] = Lab(
            Path(config.invocation_params.dir, topology),
            sudo_password=password,
            patience=config.getoption("--patience"),
        )
    return config.stash[LAB]


def _lab_folder(config: pytest.Config) -> Path:
    """pytest's root, unless that is the project's own, where the link to the shipped suites leads."""
    here = config.invocation_params.dir
    roots = [] if config.rootpath.resolve().is_relative_to(project.ROOT) else [config.rootpath]
    folders = (each for each in (*roots, here, *here.parents) if (each / project.DEFAULT_TOPOLOGY).exists())
    return next(folders, here)


@pytest.fixture(scope="session")
def lab(request: pytest.FixtureRequest) -> Iterator[Lab]:
    """The lab of --topology. One that is up is used as it is. Any other is built, and removed at the end."""
    yield from running_lab(request)


def running_lab(request: pytest.FixtureRequest) -> Iterator[Lab]:
    from router_lab.host.programs import locked

    with ExitStack() as stack:
        if "PYTEST_XDIST_WORKER" in os.environ:  # a fault of one worker would fail the tests of another
            stack.enter_context(locked(request.getfixturevalue("tmp_path_factory").getbasetemp().parent))
        lab = stack.enter_context(_lab_of(request.config))
        try:
            ready = lab if lab.is_up else stack.enter_context(lab.running())
        except LabError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        yield ready


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    for mark in metafunc.definition.iter_markers("for_each"):
        try:
            _parametrize(metafunc, *mark.args, **mark.kwargs)
        except LabError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    def applies(item: pytest.Item) -> bool:
        try:
            return all(mark.kwargs["applies"](_lab_of(config).plan) for mark in item.iter_markers("only_if"))
        except LabError:  # the fixture `lab` says what is wrong
            return True

    if left_out := [item for item in items if not applies(item)]:
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if applies(item)]


def _parametrize(
    metafunc: pytest.Metafunc,
    name: str,
    select: Callable[[Plan], Iterable[Any]] | None = None,
    otherwise: str = "",
) -> None:
    if not (select := select or _PARTS.get(name)):
        raise LabError(
            f'for_each("{name}") needs a function that selects them, or one of: {", ".join(_PARTS)}.'
        )
    plan = _lab_of(metafunc.config).plan
    parts, wanted = (
        list(select(plan)),
        metafunc.config.stash.get(NODES, None) or _named_hosts(metafunc.config, plan),
    )
    cases = [
        pytest.param(part, id=_id_of(part, plan))
        for part in parts
        if wanted is None or not wanted.isdisjoint(_nodes_of(part))
    ]
    reason = "it is for none of the chosen nodes" if parts else otherwise or f"the lab has no {name}"
    metafunc.parametrize(name, cases or [pytest.param(None, id="", marks=pytest.mark.skip(reason))])


def _named_hosts(config: pytest.Config, plan: Plan) -> set[str] | None:
    """The nodes that testinfra's --hosts names, if it is given."""
    import testinfra

    if not (hosts := config.getoption("hosts", None)):
        return None
    settings = {key: config.getoption(key) for key in ("connection", "ssh_config", "ansible_inventory")}
    named = {host.backend.hostname.casefold() for host in testinfra.get_hosts(hosts.split(","), **settings)}
    found = {name for name, node in plan.nodes.items() if named & {name.casefold(), node.slug}}
    if not found:
        raise LabError(f'--hosts={hosts} names no node of lab "{plan.name}".')
    return found


def _nodes_of(part: Any) -> list[str]:
    """A link has ends, an interface has a node, and a node has a name."""
    return [getattr(each, "node", None) or each.name for each in getattr(part, "ends", [part])]


def _id_of(part: Any, plan: Plan) -> str | None:
    if hasattr(part, "node"):
        return f"{plan.nodes[part.node].hostname}-{part.name}"
    return getattr(part, "hostname", None) or getattr(part, "name", None)


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem: pytest.Function) -> Generator[None, object, object]:
    test = pyfuncitem.obj
    if mark := pyfuncitem.get_closest_marker("eventually"):
        pyfuncitem.obj = _repeated(test, pyfuncitem.config, *mark.args, **mark.kwargs)
    try:
        return (yield)
    except NothingToCheck as reason:
        raise pytest.skip.Exception(str(reason), _use_item_location=True) from None
    finally:
        pyfuncitem.obj = test


def _repeated(
    test: Callable[..., None], config: pytest.Config, seconds: float | None = None, shared: bool = False
) -> Callable[..., None]:
    from router_lab.observe.convergence import mismatches_after

    @functools.wraps(test)
    def repeated(**arguments: Any) -> None:
        last: BaseException | None = None

        def attempt() -> list[str]:
            nonlocal last
            try:
                test(**arguments)
            except (AssertionError, LabError) as error:
                last = error
                return [] if isinstance(error, NothingToCheck) else [str(error)]
            last = None
            return []

        has_had_its_time = shared and config.stash.get(_OUT_OF_PATIENCE, False)
        patience = _lab_of(config).patience if seconds is None else seconds
        if mismatches_after(0 if has_had_its_time else patience, attempt) and shared:
            config.stash[_OUT_OF_PATIENCE] = True
        if last:
            raise last

    return repeated
