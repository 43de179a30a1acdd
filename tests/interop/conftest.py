import os

import pytest

from tests.interop.harness import Network


@pytest.fixture
def network():
    """An empty network. The daemons' logs are shown if the test fails."""
    if os.geteuid() != 0:
        pytest.skip("network namespaces need root")
    with Network() as network:
        yield network
        print(network.logs())
