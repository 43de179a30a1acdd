"""What follows from `as` on the nodes, and from several protocols in one lab."""

import re

import pytest

from router_lab.errors import InputError
from router_lab.topology import Daemon, Protocol


def sessions(plan):
    return [(each.name, each.link) for each in plan.bgp_sessions]


def neighbors(plan, name):
    node = plan.nodes[name]
    return {each.remote.node: node.bgp_neighbor(each) for each in node.bgp_sessions}


def pair(a="", b="", link="", end="", top=""):
    return f"""{top}
nodes: {{A: {{as: 1, {a}}}, B: {{as: 2, {b}}}}}
links: [{{nodes: {{A: {{{end}}}, B: }}, {link}}}]
"""


def test_an_igp_runs_inside_each_as_and_none_between_them(plan_of):
    plan = plan_of("nodes: {A: {as: 1}, B: {as: 1}, C: {as: 1}, X: {as: 2}}\nlinks: [[A, B], [B, C], [C, X]]")
    assert sessions(plan) == [("C-X", "C-X"), ("A-B", None), ("A-C", None), ("B-C", None)]
    assert [plan.nodes["C"].protocol_on(port) for port in ("lo", "eth1", "eth2")] == ["ospf", "ospf", "none"]
    assert (plan.nodes["X"].protocols, plan.nodes["X"].daemon) == ([], Daemon.AGENT)
    assert str(neighbors(plan, "A")["C"].address) == str(plan.nodes["C"].loopback)
    assert plan.warnings == ()


def test_reflectors_form_a_mesh_and_every_other_router_is_a_client_of_each(plan_of):
    plan = plan_of("""
        nodes: {A: {as: 1}, B: {as: 1}, R: {as: 1, route_reflector: true}, S: {as: 1, route_reflector: true}}
        links: [[A, B, R, S]]
    """)
    assert {name for name, _ in sessions(plan)} == {"R-S", "R-A", "R-B", "S-A", "S-B"}
    assert {name: each.client for name, each in neighbors(plan, "R").items()} == {
        "S": False,
        "A": True,
        "B": True,
    }
    assert not any(each.client for each in neighbors(plan, "A").values())


def test_spines_that_share_an_as_and_no_link_have_no_session(plan_of):
    plan = plan_of("nodes: {S1: {as: 1}, S2: {as: 1}, L: {as: 2}}\nlinks: [[S1, L], [S2, L]]")
    assert sessions(plan) == [("S1-L", "S1-L"), ("S2-L", "S2-L")]
    assert plan.protocol_names == "bgp"


@pytest.mark.parametrize("key", ["protocol: none", "ibgp: true"])
def test_ibgp_uses_a_links_addresses_with_no_igp_or_on_request(plan_of, key):
    plan = plan_of(f"nodes: {{A: {{as: 1}}, B: {{as: 1}}}}\nlinks: [{{nodes: [A, B], {key}}}]")
    assert sessions(plan) == [("A-B", "A-B")]
    assert str(neighbors(plan, "A")["B"].address) == "10.0.1.2"


def test_a_router_announces_its_loopback_and_the_subnets_where_traffic_ends(plan_of):
    plan = plan_of("""
        nodes: {A: {as: 1, announce: 203.0.113.0/24}, B: {as: 2}, C: {role: client}, D: {role: client}}
        links: [[A, B], [A, C], [A], {nodes: [A, D], routed: false}]
    """)
    announces = plan.as_json()["nodes"]["A"]["announces"]
    assert announces == ["10.255.0.1/32", "10.0.2.0/24", "10.0.3.0/24", "203.0.113.0/24"]


@pytest.mark.parametrize(
    ("stated", "seen_from_a", "seen_from_b"),
    [
        ("{customer: A}", {"B": "provider", "C": "provider"}, {"A": "customer", "C": "peer"}),
        ("{Provider: A}", {"B": "customer", "C": "customer"}, {"A": "provider", "C": "peer"}),
        ("Peers", {"B": "peer", "C": "peer"}, {"A": "peer", "C": "peer"}),
        ("", {"B": None, "C": None}, {"A": None, "C": None}),
    ],
)
def test_a_relationship_on_an_exchange(plan_of, stated, seen_from_a, seen_from_b):
    plan = plan_of(f"""
        nodes: {{A: {{as: 1}}, B: {{as: 2}}, C: {{as: 3}}}}
        links: [{{nodes: [A, B, C], relationship: {stated}}}]
    """)
    found = [{name: each.relationship for name, each in neighbors(plan, own).items()} for own in "AB"]
    assert found == [seen_from_a, seen_from_b]


def test_a_neighbours_settings_are_chosen_by_node_and_link(plan_of):
    plan = plan_of("""
        nodes:
          A: {as: 1, agent: {bgp: {neighbors: [{max_prefixes: 9}, {node: B, med: 1}, {link: two, med: 2}]}}}
          B: {as: 2}
          C: {as: 3}
        links: [[A, B], {name: two, nodes: [A, B]}, {nodes: {A: {med: 0, prepend: 3}, C: }}]
    """)
    found = [(each.max_prefixes, each.med, each.prepend) for each in plan.nodes["A"].bgp.neighbors]
    assert found == [(9, 1, 0), (9, 2, 0), (9, 0, 3)]
    assert plan.warnings == ()


@pytest.mark.parametrize(("text", "number"), [("AS65001", 65001), ('"7"', 7), ("1.10", 65546)])
def test_an_as_number_in_each_usual_spelling(plan_of, text, number):
    assert plan_of(f"nodes: {{A: {{as: {text}}}}}\nlinks: []").nodes["A"].asn == number


def test_nodes_without_bgp_belong_to_the_as_of_the_nearest_router(plan_of):
    plan = plan_of("""
        nodes: {A: {as: 1}, P: , H: {role: client}, X: {as: 2}, G: {role: client}}
        links: [[A, P], [P, H], [A, X], [X, G]]
    """)
    assert plan.autonomous_systems == {1: ["A", "P", "H"], 2: ["X", "G"]}
    assert plan.nodes["P"].bgp is None


def test_a_router_with_its_own_configuration_is_a_neighbour(plan_of):
    plan = plan_of(pair(b="daemon: frr, config: 'hostname own'"))
    assert list(neighbors(plan, "A")) == ["B"]
    assert plan.nodes["B"].routing is None


def test_each_as_has_a_backbone_of_its_own(plan_of):
    plan = plan_of("""
        nodes: {A: {as: 1}, B: {as: 1}, X: {as: 2}, Y: {as: 2}}
        links: [[A, B], [B, X], {nodes: [X, Y], area: 1}]
    """)
    assert plan.nodes["X"].settings_of("lo").area == 1


@pytest.mark.parametrize("how", ["nodes: {A: , B: , C: {protocol: rip}, H: {role: client}}", None])
def test_a_border_router_runs_the_protocol_of_each_link(plan_of, how):
    link = "[B, C]" if how else "{nodes: [B, C], protocol: rip}"
    plan = plan_of(f"{how or 'nodes: {A: , B: , C: , H: {role: client}}'}\nlinks: [[A, B], {link}, [C, H]]")
    found = {node.name: [node.protocol_on(port) for port in ("lo", "eth1", "eth2")] for node in plan.routers}
    assert found == {"A": ["ospf", "ospf", "none"], "B": ["ospf", "ospf", "rip"], "C": ["rip", "rip", "rip"]}
    assert (plan.protocol, plan.protocols, plan.warnings) == ("ospf", {Protocol.OSPF, Protocol.RIP}, ())


def neighbor(entry):
    return f"agent: {{bgp: {{neighbors: [{entry}]}}}}"


MESH = ", ".join(f"R{n}: {{as: 1}}" for n in range(300)), ", ".join(f"R{n}" for n in range(300))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"nodes: {{A: {{as: {number}}}}}\nlinks: []", "is not an AS number")
            for number in (0, 23456, 4294967295, "1.65536", "one", "[1]")
        ),
        ("nodes: {A: {announce: 8.0.0.0/8}}\nlinks: []", '"A" has "announce", but it needs an "as"'),
        ("nodes: {A: , C: {role: client, as: 1}}\nlinks: [[A, C]]", "is a client, which runs no BGP"),
        (
            "nodes: {A: {as: 1}, P: , X: {as: 2}}\nlinks: [[A, P], [P, X]]",
            '"P" has no "as", so one IGP would',
        ),
        (pair(a="announce: [127.0.0.0/8]"), "no router forwards to 127.0.0.0/8"),
        (pair(link="relationship: customer"), "write peers, {customer: NODE} or {provider: NODE}"),
        (pair(link="relationship: {customer: A, provider: B}"), "write peers"),
        (pair(link="relationship: {customer: Z}"), ':2: "Z" is not a router with an "as" on link "A-B"'),
        (pair(a="agent: {bgp: {as: 5}}"), '"as" cannot be set under "agent.bgp"'),
        (pair(a="agent: {bgp: 5}"), "agent.bgp"),
        (pair(a=neighbor("{node: Bb}")), 'there is no node "Bb". Did you mean "B"?'),
        (pair(a=neighbor("{node: A}")), '"A" has no BGP session with "A". Its neighbours: B.'),
        (pair(a=neighbor("{address: 10.0.1.2}")), 'name the neighbour with "node"'),
        (pair(a=neighbor("{med: 1}, {node: B, import: [{prefix: x}]}")), "agent.bgp.neighbors[1].import[0]"),
        (pair(a="agent: {interfaces: [{name: lo, protocol: rip}]}"), 'set "protocol" on the link'),
        (
            f"nodes: {{{MESH[0]}}}\nlinks: [{{nodes: [{MESH[1]}], subnet: 10.1.0.0/16}}]",
            "more than 256 BGP neighbours. Give a few routers",
        ),
        (
            "nodes: {A: {protocol: rip}, B: {protocol: ospf}}\nlinks: [[A, B]]",
            '"A" runs rip and "B" runs ospf, so link "A-B" needs a "protocol"',
        ),
        ("nodes: {A: {protocol: isis}, B: , C: }\nlinks: [[A, B], [B, C]]", '"B" would run ospf and isis'),
        (
            "nodes: {A: {as: 1, routes: [{to: default, distance: 150}]}, B: {as: 1}}\nlinks: [[A, B]]",
            'give it a "distance" up to 110, or over 200',
        ),
        (pair(a="agent: {redistribute: [{source: static}]}"), "agent.redistribute takes words"),
    ],
    ids=lambda value: value[:40],
)
def test_what_cannot_work_is_refused(plan_of, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan_of(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (pair(a="route_reflector: true"), "no other router of its AS is its client"),
        (pair(link="cost: 5"), '"cost" has no effect: no IGP runs between ASes'),
        (pair(link="ibgp: true"), "no two of the link's routers are in one AS"),
        (pair(link="routed: false, relationship: peers"), "the link has no eBGP session"),
        (pair(link="routed: false", end="med: 5"), "the node has no BGP session on this link"),
        (pair(top="protocol: rip"), "no AS has two routers to join"),
        (pair(end="med: 5", a=neighbor("{med: 6}")), '"med" has no effect: a more specific key overrides it'),
        (pair(a="daemon: frr, config: 'hostname own'", end="med: 5"), 'the router has its own "config"'),
        (pair(a=neighbor("{password: secret}")), '"A" and "B" cannot be BGP neighbours: their passwords'),
        (pair(a=neighbor("{import: [{prefix: [], action: reject}]}")), "it is empty"),
        (pair(a=neighbor("{import: [{prefix: '2001:db8::/32'}]}")), "a family that the router lacks"),
        (pair(top=neighbor("{passive: true}")), "both are passive"),
        (pair(top=neighbor("{next_hop_self: false}")), "towards another AS this router is always"),
        ("agent: {bgp: {multipath: 2}}\nnodes: [A, B]\nlinks: [[A, B]]", 'the router has no "as"'),
    ],
)
def test_a_key_that_does_nothing_says_why(plan_of, text, warning):
    (found,) = plan_of(text).warnings
    assert warning in found
