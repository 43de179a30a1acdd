import os

import pytest

from tests.interop.harness import Network


@pytest.fixture(scope="session")
def root():
    if os.geteuid() != 0:
        pytest.skip("network namespaces need root")


def _network():
    with Network() as network:
        yield network


@pytest.fixture
def network(root):
    """An empty network."""
    yield from _network()


@pytest.fixture(scope="module")
def module_network(root):
    """One network for all tests of a module: BIRD takes ten seconds to settle, and tests share the wait."""
    yield from _network()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.failed and report.when != "teardown":
        for fixture in getattr(item, "funcargs", {}).values():
            if isinstance(fixture, Network):
                report.sections.append(("the daemons' logs", fixture.logs()))
    return report
