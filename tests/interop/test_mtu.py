"""The agent carries a table of many packets over a link with the least or a very large MTU."""

import pytest

from tests.interop.planned import PlannedNetwork

pytestmark = pytest.mark.slow

ROUTES = ", ".join(f"{{to: 172.16.{number}.0/24}}" for number in range(200))


@pytest.mark.parametrize(
    ("protocol", "security", "far"),
    [
        ("ospf", "encrypt", "agent"),
        ("ospf", "md5", "frr"),
        ("ospf", "hmac-sha256", "bird"),
        ("rip", "encrypt", "agent"),
        ("rip", "hmac-sha256", "bird"),
        ("gossip", "encrypt", "agent"),
    ],
)
def test_every_route_crosses_both_links(network, protocol, security, far):
    planned = PlannedNetwork(
        network,
        f"""
        protocol: {protocol}
        agent: {{security: {{mode: {security}}}}}
        nodes: {{A: {{routes: [{ROUTES}], agent: {{redistribute: [static]}}}}, B: {{daemon: {far}}}, C: }}
        links: [{{nodes: [A, B], mtu: 576}}, {{nodes: [B, C], mtu: 65535}}]
        """,
    )
    planned.wait_until_as_expected()
    assert "172.16.199.0/24" in planned.nodes["C"].routes()
