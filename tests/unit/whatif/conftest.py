import textwrap

import pytest

from router_lab import Lab


@pytest.fixture
def lab_of(tmp_path):
    """The lab of a topology given as text. Rows of `demands` go to a file that the topology names."""

    def lab_of(topology, demands=None):
        text = textwrap.dedent(topology).strip("\n") + "\n"
        if demands is not None:
            (tmp_path / "demands.csv").write_text("\n".join(["from,to,mbps", *demands.split()]))
            text = "demands: demands.csv\n" + text
        (tmp_path / "net.yml").write_text(text)
        return Lab(tmp_path / "net.yml")

    return lab_of
