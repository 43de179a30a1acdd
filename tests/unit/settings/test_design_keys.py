"""The keys for protocols, static routes, gateways and own configurations warn where they have no effect."""

import pytest

OWN = "{daemon: frr, config: 'hostname own'%s}"


def lab(top="", a="", link="", end="", client=""):
    return f"""
        {top}
        nodes: {{A: {a}, B: , C: {{role: client, {client}}}}}
        links: [{{nodes: {{A: {{{end}}}, B: }}, {link}}}, [B, C]]
    """


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (lab(a="{protocol: none, daemon: frr}"), '"daemon" has no effect: the protocol is "none"'),
        (lab(a="{protocol: none}", end="cost: 5"), '"cost" has no effect: the protocol is "none"'),
        (lab(link="protocol: none, cost: 5"), '"cost" has no effect: the interface is not routed'),
        (lab(link="protocol: none", end="routed: true"), '"routed" has no effect: the interface is not'),
        (lab(link="protocol: ospf, routed: false"), '"protocol" has no effect: no interface on the link'),
        (lab(client="protocol: ospf"), '"protocol" has no effect: a client does not route'),
        (lab(a="{protocol: none, routes: [{to: default, distance: 9}]}"), "the prefix has no other route"),
        (lab(link="gateway: first"), '"gateway" has no effect: no client takes its gateway from here'),
        (lab(link="virtual_address: 10.0.1.9"), '"virtual_address" has no effect: it needs "gateway: vrrp"'),
        (lab(end="vrrp_priority: 9"), '"vrrp_priority" has no effect: it needs "gateway: vrrp"'),
        (lab(link="gateway: vrrp", end="vrrp_priority: 0"), 'only "B" runs VRRP on link "A-B"'),
        (lab("protocol: isis", link="area: 1"), '"area" has no effect: the lab\'s IS-IS has one level'),
        (lab("protocol: isis", a="{agent: {ospf: {hello_interval: 2}}}"), "the protocol is isis"),
        (lab("protocol: isis", a="{agent: {security: {key_id: 2}}}"), "IS-IS has one key, with no id"),
        (lab("protocol: isis", a="{agent: {security: {key: other}}}"), "cannot be neighbours"),
        ("protocol: isis\nnodes: [A, B]\nlinks: [[A, B], {nodes: [A, B], cost: 5}]", "of different cost"),
        (lab(link="delay_ms: 900"), "outlasts BFD's detection time of 900 ms"),
        (lab(a=OWN % ", protocol: rip"), '"protocol" has no effect: the router has its own "config"'),
        (lab(a=OWN % ", agent: {cost_mode: hops}"), '"agent" has no effect: the router has its own "config"'),
        (lab(a=OWN % "", end="cost: 5"), '"cost" has no effect: the router has its own "config"'),
        (lab(a="{files: ''}"), '"files" has no effect: it is empty'),
    ],
)
def test_a_key_that_does_nothing_says_why(plan_of, text, warning):
    (found,) = plan_of(text).warnings
    assert warning in found


@pytest.mark.parametrize(
    "text",
    [
        lab("protocol: none"),
        "protocol: isis\nnodes: [A, B]\nlinks: [[A, B], [A, B]]",
        lab("protocol: none", a=OWN % ""),
        lab("protocol: isis", link="cost: 5, network: broadcast", end="priority: 9"),
        lab(a=OWN % ", protocol: none", link="gateway: vrrp, mtu: 1400, delay_ms: 899"),
        lab("agent: {bfd: {enabled: false}}", link="delay_ms: 900"),
    ],
)
def test_keys_that_take_effect_draw_no_warning(plan_of, text):
    assert plan_of(text).warnings == ()
