"""Tests that build real labs. `tests/labs.py` drives them.

The tests of a file share one lab, and pass in any order. Most leave the lab as they found it. Those that edit
or remove it come last in their file, because the `lab` fixture has to run `up` after them. Files share
nothing but the cached images, so `--dist=loadfile` can run them side by side.
"""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest

import router_lab
from tests.labs import Lab

# Workers take the files in this order and then the short ones, so that they all finish at about one time.
LONGEST_FIRST = [
    *("provider_vms", "failover", "lifecycle", "api", "ansible", "upgrade", "one_at_a_time", "tutorial"),
    *("company", "failover_daemons", "dashboard", "fault_tasks", "provider_ssh", "package"),
    *("protocols", "grading", "bgp", "provider_hosts", "services", "own_configs", "agent_features"),
]


def pytest_itemcollected(item):
    item.add_marker("system")


def pytest_collection_modifyitems(items):
    ranks = {Path(__file__).with_name(f"test_{name}.py"): rank for rank, name in enumerate(LONGEST_FIRST)}
    places = [place for place, item in enumerate(items) if item.get_closest_marker("system")]
    ordered = sorted((items[place] for place in places), key=lambda item: ranks.get(item.path, len(ranks)))
    for place, item in zip(places, ordered, strict=True):
        items[place] = item


@pytest.fixture(scope="module", autouse=True)
def _root():
    if os.geteuid() != 0:
        pytest.skip("building a lab needs root")


@pytest.fixture(scope="module", autouse=True)
def _state_home(tmp_path_factory):
    """`up` and `down` keep there what a test has configured by hand."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="module")
def build_lab(tmp_path_factory):
    """`build_lab(name, topology_text)` gives a verified lab, which stays up until the module's end."""
    with ExitStack() as labs:
        yield lambda name, text: labs.enter_context(
            router_lab.Lab.running(Lab.written(tmp_path_factory.mktemp(name), name, text))
        )


@pytest.fixture
def lab(built):
    """The lab of the file's `built` fixture, whole and unedited."""
    return built.as_first_written()
