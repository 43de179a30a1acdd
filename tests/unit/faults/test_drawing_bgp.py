"""What a drawing shows of ASes, relationships and protocols."""

import random
from itertools import combinations
from xml.etree import ElementTree

import pygraphviz
import pytest

from router_lab.drawing import draw, layout
from router_lab.drawing.captions import captions_of
from router_lab.drawing.dot import dot
from router_lab.drawing.geometry import Box
from tests.unit.faults.test_drawing import by_id

COMPANY = """
nodes: {A: {as: 1, route_reflector: true}, B: {as: 1}, C: {as: 1}, ISP: {as: 2}, P: {as: 3},
        H: {role: client}}
links:
  - [A, B]
  - {nodes: [A, C], protocol: rip}
  - [C, H]
  - {name: up, nodes: [ISP, B], relationship: {customer: B}}
  - {name: ix, nodes: [A, P, ISP], relationship: peers}
"""


def texts(part):
    return [each.text for each in part if each.tag.endswith("text")]


def tangled(seed):
    """Ten routers whose links pay no heed to their ASes."""
    rng = random.Random(seed)
    nodes = ", ".join(f"R{n}: {{as: {rng.randint(1, 4)}}}" for n in range(10))
    links = [f"[R{n}, R{rng.randrange(n)}]" for n in range(1, 10)] + ["[R1, R5, R9]", "[R2, R7]", "[R2, R7]"]
    return f"nodes: {{{nodes}}}\nlinks: [{', '.join(links)}]"


def on_a_map(**positions):
    nodes = ", ".join(f"{name}: {{as: {name[1]}, position: {at}}}" for name, at in positions.items())
    return f"nodes: {{{nodes}}}\nlinks: [[A1, B1], [C2, D2], [A1, C2], [B1, D2]]"


@pytest.mark.parametrize(
    "text", [COMPANY, *map(tangled, range(3)), on_a_map(A1=[0, 0], B1=[9, 9], C2=[10, 0], D2=[19, 9])]
)
def test_a_region_holds_the_nodes_of_its_as_and_touches_nothing_else(topology, text):
    plan = topology(text)
    placed, captions = layout(plan), captions_of(plan).nodes
    assert {region.asn: list(region.nodes) for region in placed.regions} == plan.autonomous_systems
    for region, frame in placed.regions.items():
        for name, centre in placed.nodes.items():
            box = Box(centre, captions[name].size)
            assert all(map(frame.contains, box.corners)) if name in region.nodes else not frame.touches(box)
    assert not any(one.touches(other) for one, other in combinations(placed.regions.values(), 2))


def test_positions_that_mix_the_ases_are_kept_and_each_node_names_its_as(topology):
    plan = topology(on_a_map(A1=[0, 0], B1=[2, 1], C2=[0, 1], D2=[2, 0]))
    placed, svg = layout(plan), draw(plan)
    assert placed.nodes["A1"].real < placed.nodes["D2"].real
    assert placed.nodes["C2"].real < placed.nodes["B1"].real
    assert [texts(by_id(svg)[f"node-{name}"])[1] for name in plan.nodes] == ["AS 1", "AS 1", "AS 2", "AS 2"]
    regions = [each.get("class") for each in ElementTree.fromstring(svg) if each.get("data-as")]
    assert regions == ["region tint0"] * 2 + ["region tint1"] * 2


def test_relationships_reflectors_and_protocols_are_named(topology):
    parts = by_id(draw(topology(COMPANY)))
    assert [texts(parts[name]) for name in ("as-1", "node-A", "node-B", "node-ISP")] == [
        ["AS 1"], ["A", "reflector"], ["B"], ["ISP", "AS 2"],
    ]  # fmt: skip
    assert [texts(parts[f"label-{name}"])[1:] for name in ("A-B", "A-C", "C-H", "up", "ix")] == [
        ["OSPF"], ["RIP"], [], ["eBGP", "customer: B"], ["eBGP", "peers"],
    ]  # fmt: skip


@pytest.mark.parametrize("ends", ["[ISP, B]", "[B, ISP]", "{B: , ISP: , B2: }"])
def test_the_arrow_points_up_at_the_provider(topology, ends):
    nodes = "B: {as: 1}, ISP: {as: 2}" + ", B2: {as: 3}" * ("B2" in ends)
    placed = layout(
        topology(f"nodes: {{{nodes}}}\nlinks: [{{nodes: {ends}, relationship: {{provider: ISP}}}}]")
    )
    ((point, way),) = placed.arrows.values()
    provider = placed.nodes["ISP"]
    assert way == pytest.approx((provider - point) / abs(provider - point), abs=0.1)
    assert provider.imag < placed.nodes["B"].imag


def test_dot_has_a_cluster_for_an_as_and_an_arrow_to_the_provider(topology):
    graph = pygraphviz.AGraph(string=dot(topology(COMPANY)))
    assert {each.graph_attr["label"]: each.nodes() for each in graph.subgraphs()} == {"AS 1": [*"ABCH"]}
    assert graph.get_node("ISP").attr["label"] == r"ISP\nAS 2"
    assert [(*edge, edge.attr["dir"]) for edge in graph.edges() if edge.attr["dir"]] == [("ISP", "B", "back")]
