import os
import subprocess
import sys
from itertools import combinations
from xml.etree import ElementTree

import pytest

from router_lab.drawing import Highlight, draw, layout
from router_lab.drawing.captions import captions_of


def by_id(svg):
    return {element.get("id"): element for element in ElementTree.fromstring(svg).iter() if element.get("id")}


def test_every_node_link_and_end_can_be_found(lab):
    parts = by_id(draw(lab, addresses=True, id_prefix="x-"))
    assert {f"x-node-{name}" for name in lab.nodes} | {f"x-link-{name}" for name in lab.links} < set(parts)
    ends = [(end.get("data-node"), end.get("data-interface")) for end in parts["x-link-west"][1:]]
    assert ends == [("R1", "eth1"), ("R2", "eth1"), ("R4", "eth1")]
    assert "10.1.0.0/24" in list(parts["x-label-west"].itertext())


def test_marks_stay_text(lab):
    text = '<script>"&'
    parts = by_id(
        draw(lab, nodes={"R1": Highlight(text, text, text)}, links={"far": Highlight(text, text, text)})
    )
    assert text in list(parts["node-R1"].itertext())
    assert text in list(parts["label-far"].itertext())


def test_the_drawing_is_the_same_in_every_process(lab):
    program = "import sys, router_lab.drawing as d, router_lab.topology as t\n"
    program += "print(d.draw(t.load_plan(sys.argv[1])))"
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        printed = subprocess.check_output(
            [sys.executable, "-c", program, lab.source], env=environment, text=True
        )
        assert printed == draw(lab) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        "base: topohub:sndlib/germany50",
        "base: ring:50",
        "base: ring:300",
        "base: leaf-spine:8x4",
        "nodes: [A]\nlinks: []",
        "nodes: [A, B, C, D]\nlinks: [[A, B], [C, D]]",
        "nodes: {A: {position: [0, 0]}, B: {position: [0, 0]}, C: {position: [1, 1]}}\nlinks: [[A, C]]",
    ],
)
def test_no_node_covers_another_or_leaves_the_picture(topology, text):
    plan = topology(text)
    placed, captions = layout(plan), captions_of(plan).nodes
    for (one, here), (other, there) in combinations(placed.nodes.items(), 2):
        apart, reach = here - there, (captions[one].size + captions[other].size) / 2
        assert abs(apart.real) > reach.real or abs(apart.imag) > reach.imag
    assert all(0 < p.real < placed.width and 0 < p.imag < placed.height for p in placed.nodes.values())


def test_north_is_up_and_parallel_cables_lie_apart(topology):
    placed = layout(
        topology("nodes: {S: {position: [0, 0]}, N: {position: [0, 9]}}\nlinks: [[S, N], [S, N]]")
    )
    assert placed.nodes["N"].imag < placed.nodes["S"].imag
    one, other = placed.links.values()
    assert abs(one - other) > 30


def test_both_families_are_shown_and_an_unnumbered_link_has_no_subnet(topology):
    plan = topology(
        "families: [ipv4, ipv6]\nnodes: [A, B]\nlinks: [{name: bare, nodes: [A, B], unnumbered: true},"
        " {name: own, nodes: {A: {address6: '2001:db8:9::a0:0:100'}, B: }}]"
    )
    parts = by_id(draw(plan, addresses=True))
    assert [list(parts[name].itertext())[2:] for name in ("node-A", "label-bare", "label-own")] == [
        ["10.255.0.1", "2001:db8:ffff::1"],
        ["unnumbered", "eth1 fe80::1:1", "eth1 fe80::1:2"],
        ["10.0.1.0/24", "2001:db8:9::/64", "eth2 .1 ::a0:0:100", "eth2 .2 ::1"],
    ]
