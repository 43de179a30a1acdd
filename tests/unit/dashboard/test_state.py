"""What the page is told of paths, drops and trees."""

from dataclasses import replace

import pytest

from router_lab.dashboard.flow import Trace
from router_lab.dashboard.node import NodeState, Power
from router_lab.dashboard.tree import tree_of
from router_lab.observe.tally import tally
from router_lab.scenarios import Flow

TOPOLOGY = """
nodes: [A, B, C, D, E]
links: [{name: wire, nodes: [A, B]}, {name: lan, nodes: [B, C, D, E]}]
"""
WHOLE = (("A", ""), ("B", "wire"), ("C", "lan"))


def see(lab, node, **changes):
    lab.nodes[node].seen = replace(lab.nodes[node].seen, **changes)


def rules(*listed, hook='device "eth1"'):
    chains = (
        f"\tchain c {{\n\t\ttype filter hook ingress {hook} priority filter;\n\t\t{r}\n\t}}\n" for r in listed
    )
    return "".join(chains)


@pytest.mark.parametrize(
    ("node", "changes", "reached", "words", "link"),
    [
        ("A", {"power": Power.DOWN}, "A", "A is down", None),
        ("A", {"carrier": {"eth1": False}}, "A", "A has no carrier on wire", None),
        ("B", {"fault_rules": rules("drop")}, "A", "wire drops the frames to B", "wire"),
        ("B", {"carrier": {"eth1": True, "eth2": False}}, "AB", "B has no carrier on lan", None),
        ("C", {"power": Power.DOWN}, "AB", "C is down", "lan"),
        ("C", {"carrier": {"eth1": False}}, "AB", "C has no carrier on lan", "lan"),
        ("C", {"fault_rules": rules("ether saddr B:eth2 drop")}, "AB", "lan drops the frames to C", "lan"),
        (
            "C",
            {"fault_rules": rules("drop", hook="devices = { eth1 }")},
            "AB",
            "lan drops the frames to C",
            "lan",
        ),
        ("C", {"fault_rules": rules("ether saddr D:eth1 drop")}, "ABC", None, None),
        ("C", {"fault_rules": rules("numgen random mod 10000 < 5000 drop")}, "ABC", None, None),
        ("A", {"fault_rules": rules("drop")}, "ABC", None, None),  # only the way back
    ],
)
def test_a_path_is_drawn_as_far_as_its_packets_get(unbuilt, node, changes, reached, words, link):
    lab = unbuilt(TOPOLOGY)
    lab.monitor.trace = Trace(Flow("A", "C"), 1000, WHOLE)
    see(lab, node, **changes)
    trace = lab.state()["trace"]
    assert "".join(name for name, _ in trace["path"]) == reached
    assert trace["obstacle"] == (words and {"words": words, "reached": len(reached), "link": link})


def test_a_loop_is_named_and_a_node_not_yet_heard_from_is_no_obstacle(unbuilt):
    lab = unbuilt(TOPOLOGY)
    lab.nodes["B"].seen = NodeState()
    lab.monitor.trace = Trace(Flow("A", "C"), 1000, (*WHOLE[:2], ("A", "wire")))
    assert lab.state()["trace"]["obstacle"]["words"] == "a loop"


def test_a_whole_path_on_which_nothing_arrives_says_so(unbuilt):
    lab = unbuilt(TOPOLOGY)
    for latest, words in ((250, 250), "every packet is lost"), ((250, 249), None), ((0, 0), None):
        lab.monitor.trace = Trace(Flow("A", "C"), 1000, WHOLE, slices=((250, 250), latest))
        assert lab.state()["trace"]["obstacle"] == (words and {"words": words, "reached": 3, "link": None})


def test_congestion_neither_is_an_outage_nor_joins_two():
    sent = [(number, number / 1000) for number in range(250)]
    outage, congestion = (tally(sent, sent[20:], 0, 0.25, 1000, congested=times) for times in ((), {0}))
    trace = Trace(Flow("A", "C"), 1000).counted(congestion, ["wire"])
    assert (trace.lost, trace.outage_ms, trace.congested) == (20, None, ("wire",))
    trace = trace.counted(outage).counted(congestion, ["wire"]).counted(outage)
    assert (trace.lost, trace.outage_ms, trace.congested) == (80, pytest.approx(20), ())


def test_a_partition_of_a_switch_marks_both_sides(unbuilt):
    lab = unbuilt(TOPOLOGY)
    for node in "DE":
        see(lab, node, fault_rules=rules("ether saddr B:eth2 drop", "ether saddr C:eth1 drop"))
    assert {node["name"]: node["drops"] for node in lab.state()["nodes"]} == {
        "A": {},
        "B": {"eth2": "drops frames to D, E"},
        "C": {"eth1": "drops frames to D, E"},
        "D": {"eth1": "drops frames from B, C"},
        "E": {"eth1": "drops frames from B, C"},
    }


def test_rips_tree_leaves_out_a_costly_link_that_no_route_uses(unbuilt):
    lab = unbuilt(
        "protocol: rip\nnodes: [A, B]\nlinks: [{name: slow, nodes: [A, B]}, {name: fast, nodes: [A, B]}]"
    )
    rows = [
        ("10.255.0.1", "A", "router", 0, []),
        ("10.0.1.2", "B", "router", 5, ["10.255.0.1"]),
        ("10.0.2.2", "B", "router", 1, ["10.255.0.1"]),
        ("10.255.0.2/32", "10.255.0.2/32", "destination", 2, ["10.0.2.2"]),
    ]
    keys = ("id", "name", "kind", "cost", "parents")
    data = [dict(zip(keys, row, strict=True), area=None, protocol="rip") for row in rows]
    tree = tree_of(lab.plan, {"data": data, "note": "RIP has no map."})
    assert (tree["costs"], tree["ends"]) == ({"A": 0, "B": 2}, [["A", "eth2"], ["B", "eth2"]])
    assert [" ".join(line.split()) for line in tree["text"].split("\n")[1:]] == [
        "A 0",
        "└─ via B on fast",
        "└─ 10.255.0.2/32 (B) 2",
    ]


def test_a_port_has_a_state_in_each_family(unbuilt):
    lab = unbuilt("families: [ipv4, ipv6]\nnodes: [A, B]\nlinks: [[A, B]]")
    see(lab, "A", neighbors=[{"interface": "eth1", "ip_address": "10.0.1.2", "state": "Full"}])
    see(lab, "B", neighbors=[{"interface": "eth1", "ip_address": "fe80::1:1", "state": "Full"}])
    assert [(node["ends"]["eth1"], node["ends6"]["eth1"]) for node in lab.state()["nodes"]] == [
        ("adjacent", "no neighbour"),
        ("no neighbour", "adjacent"),
    ]
