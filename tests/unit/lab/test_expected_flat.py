"""The judge under RIP and gossip, against routes worked out on paper, and what a topology may ask of them."""

from ipaddress import IPv4Network

import pytest

from router_lab.analysis import Expected, FailureState
from router_lab.errors import InputError

TRIANGLE = """
    protocol: %s
    agent: %s
    nodes: {A: , B: , C: {agent: {default_originate: true}}}
    links:
      - {nodes: [A, B], cost: 1}
      - {nodes: [B, C], cost: 2}
      - {nodes: [A, C], cost: 5}
"""
C, DEFAULT = IPv4Network("10.255.0.3/32"), IPv4Network("0.0.0.0/0")


def way(expected, prefix):
    route = expected.routes("A").get(prefix)
    return route and (route.metric, sorted(hop.interface for hop in route.hops))


@pytest.mark.parametrize(
    ("protocol", "agent", "to_c", "default"),
    [
        ("rip", "{}", (2, ["eth2"]), (2, ["eth2"])),
        ("rip", "{rip: {metric: cost}}", (4, ["eth1"]), (4, ["eth1"])),
        ("rip", "{rip: {metric: cost, infinity: 4}}", None, None),
        ("gossip", "{}", (3, ["eth1"]), (4, ["eth1"])),
    ],
)
def test_metrics_and_next_hops(plan_of, protocol, agent, to_c, default):
    expected = Expected(plan_of(TRIANGLE % (protocol, agent)))
    assert (way(expected, C), way(expected, DEFAULT)) == (to_c, default)


@pytest.mark.parametrize(("bfd", "to_c"), [("true", (3, ["eth1"])), ("false", (2, ["eth2"]))])
def test_only_bfd_tells_rip_that_its_next_hop_cannot_hear_it(plan_of, bfd, to_c):
    plan = plan_of(TRIANGLE % ("rip", f"{{bfd: {{enabled: {bfd}}}}}"))
    assert way(Expected(plan, FailureState(blocked=frozenset({plan.links["A-C"].ends}))), C) == to_c


def test_gossip_is_encrypted_by_default_and_frr_has_no_bfd_under_rip(plan_of):
    assert plan_of(TRIANGLE % ("gossip", "{}")).nodes["A"].routing.security.mode == "encrypt"
    plan = plan_of("protocol: rip\nnodes: {A: , F: {daemon: frr}}\nlinks: [[A, F]]")
    assert [node.has_bfd("eth1") for node in plan.routers] == [True, False]


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ("protocol: gossip\ndaemon: bird", '"A" runs bird, which does not speak gossip.'),
        ("protocol: gossip\nagent: {security: {mode: md5}}", 'gossip has no room for "md5"'),
        ("protocol: rip\ndaemon: bird\nagent: {rip: {metric: cost}}", "rip.metric cannot be changed"),
        ("protocol: rip\ndaemon: frr\nagent: {rip: {update_interval: 1}}", "update_interval is at least 5"),
        ("protocol: rip\nagent: {rip: {timeout: 5}}", "must be longer than update_interval"),
    ],
)
def test_what_a_daemon_or_a_protocol_cannot_do_is_refused(plan_of, head, message):
    with pytest.raises(InputError, match=message):
        plan_of(f"{head}\nnodes: [A, B]\nlinks: [[A, B]]")
