import textwrap

import pytest

from router_lab.topology import load_plan


@pytest.fixture
def plan_of(tmp_path):
    """The plan of a topology given as text or as bytes."""

    def plan_of(content, name="net.yml"):
        path = tmp_path / name
        path.write_bytes(
            content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode()
        )
        return load_plan(path)

    return plan_of
