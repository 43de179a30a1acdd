"""BGP for IPv6, and IPv4 over link-local next hops (RFC 8950), with FRR and BIRD."""

import json

import pytest

from tests.interop.harness import Capture, wait_for, wait_for_value
from tests.interop.harness.bgp import BgpAgent, BgpBird, BgpFrr

pytestmark = pytest.mark.slow

BOTH = ["ipv4", "ipv6"]
OURS, THEIRS = ("192.0.2.0/24", "2001:db8:a::/48"), ("198.51.100.0/24", "2001:db8:b::/48")


def gateways(node, prefix):
    rows = json.loads(
        node.run("ip", "-json", "-6" if ":" in prefix else "-4", "route", "show", prefix) or "[]"
    )
    return [row.get("gateway") or row.get("via", {}).get("host") for row in rows]


@pytest.mark.parametrize("kind", [BgpAgent, BgpFrr, BgpBird])
@pytest.mark.parametrize("passive", [False, True])
def test_an_unnumbered_session_carries_both_families(network, kind, passive):
    network.is_ipv6 = True
    agent, other = network.node("agent"), network.node("other")
    near, far = network.cable(agent, other).interfaces
    for end in (near, far):
        end.node.ip(f"address flush dev {end.name} scope global")
    agent.ip("address add 192.0.2.1/32 dev lo")
    other.ip("address add 198.51.100.1/32 dev lo")
    to_them = {
        "address": far.address,
        "interface": near.name,
        "as": 2,
        "password": "secret",
        "passive": passive,
    }
    to_us = {"address": near.address, "interface": far.name, "as": 1, "password": "secret"}
    with Capture(near) as capture:
        BgpAgent(agent, {"as": 1, "announce": OURS, "neighbors": [to_them]}, families=BOTH).start()
        keys = {"families": BOTH} if kind is BgpAgent else {}
        kind(other, {"as": 2, "announce": THEIRS, "neighbors": [to_us]}, **keys).start()
        for node, prefixes, gateway in ((agent, THEIRS, far.address), (other, OURS, near.address)):
            for prefix in prefixes:
                stands_in = isinstance(node.daemon, BgpFrr) and ":" not in prefix  # for the IPv6 gateway
                wait_for_value(
                    lambda n=node, p=prefix: gateways(n, p),
                    ["169.254.0.1" if stands_in else gateway],
                    f"{prefix} at {node}",
                    timeout=30,
                )
        ping = "ping", "-c1", "-W1", "-I", "192.0.2.1", "198.51.100.1"
        wait_for(lambda: " 0% packet loss" in agent.run(*ping, check=False), "IPv4 to pass", timeout=20)
        agent.daemon.bgp["announce"] = []
        agent.daemon.reconfigure()
        wait_for(lambda: not any(gateways(other, prefix) for prefix in OURS), "the withdrawals", timeout=30)
    assert capture.tshark("bgp.update.path_attribute.mp_reach_nlri.afi == 1")
    assert capture.tshark("(bgp || icmpv6) && _ws.malformed") == []
    assert "WARNING" not in "".join(
        line for line in agent.daemon.log().splitlines() if "BGP" in line or "route" in line
    )


@pytest.mark.parametrize("kind", [BgpFrr, BgpBird])
def test_a_session_for_each_family_on_one_listener(network, kind):
    network.is_ipv6 = True
    agent, other = network.node("agent"), network.node("other")
    near, far = network.cable(agent, other).interfaces
    agent.ip(f"address add 10.0.0.1/24 dev {near.name}")
    other.ip(f"address add 10.0.0.2/24 dev {far.name}")
    to_them = [
        {"address": each, "as": 2, "password": "secret", "passive": True}
        for each in ("10.0.0.2", far.routable)
    ]
    to_us = [{"address": each, "as": 1, "password": "secret"} for each in ("10.0.0.1", near.routable)]
    BgpAgent(agent, {"as": 1, "announce": OURS, "neighbors": to_them}, families=BOTH).start()
    kind(other, {"as": 2, "announce": THEIRS, "neighbors": to_us}).start()
    wait_for_value(
        lambda: [gateways(agent, p) for p in THEIRS],
        [["10.0.0.2"], [far.routable]],
        "their routes",
        timeout=30,
    )
    wait_for_value(
        lambda: [gateways(other, p) for p in OURS], [["10.0.0.1"], [near.routable]], "our routes", timeout=30
    )
