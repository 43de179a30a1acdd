"""`pytest tests/lab [--topology FILE]` verifies a lab. One that is not up is built, then removed."""

import pytest

from router_lab.deploy.labs import built_labs
from tests.labs import Lab


@pytest.fixture(scope="module", autouse=True)
def _lab_is_up(lab_plan):
    if any(lab.name == lab_plan.name for lab in built_labs()):
        yield
    else:
        with Lab(lab_plan.source).running():
            yield
