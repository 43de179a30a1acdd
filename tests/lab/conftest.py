"""Only this project needs this file: its other tests build labs too, so this lab goes when these end."""

import pytest

from router_lab.pytest_plugin import running_lab

lab = pytest.fixture(running_lab, scope="package", name="lab")
