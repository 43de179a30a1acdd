"""Tests that build real labs. `tests/labs.py` drives them."""

import os
from contextlib import ExitStack

import pytest

from tests.labs import Lab


@pytest.fixture(scope="module", autouse=True)
def _root():
    if os.geteuid() != 0:
        pytest.skip("building a lab needs root")


@pytest.fixture(scope="module")
def build_lab(tmp_path_factory):
    """`build_lab(name, topology_text)` gives a verified lab, which stays up until the module's end."""
    with ExitStack() as labs:
        yield lambda name, text: labs.enter_context(
            Lab.written(tmp_path_factory.mktemp(name), name, text).running()
        )
